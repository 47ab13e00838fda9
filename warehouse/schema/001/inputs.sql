-- What was delivered. Rows are never deleted: a later delivery only clears their is_current.
CREATE SCHEMA inputs;

-- One reading of one file. The deliveries in use are laid over each other by precedence.
CREATE TABLE inputs.deliveries (
    delivery_id INTEGER PRIMARY KEY,
    source VARCHAR NOT NULL,
    file VARCHAR NOT NULL,
    sha256 VARCHAR NOT NULL,
    archived_as VARCHAR NOT NULL,  -- relative to the project folder
    settings_sha256 VARCHAR NOT NULL,
    by_hand BOOLEAN NOT NULL,  -- given on the command line, not listed in the settings
    kinds VARCHAR[] NOT NULL,
    ingested_at TIMESTAMP NOT NULL,  -- UTC
    precedence INTEGER,  -- the highest wins; NULL once the delivery is out of use
    is_superseded BOOLEAN NOT NULL  -- later deliveries have replaced all its rows
);

CREATE TABLE inputs.notes (
    delivery_id INTEGER NOT NULL,
    kind VARCHAR NOT NULL,  -- left_out or warning
    message VARCHAR NOT NULL,
    n_rows INTEGER
);

-- One table for each record kind of warehouse/kinds.py. file_row is the row in the raw file.
CREATE TABLE inputs.surveys (
    survey_id VARCHAR, site VARCHAR, region VARCHAR, locality VARCHAR, municipality VARCHAR,
    year INTEGER, date DATE, design VARCHAR, effort DOUBLE, visible_area_km2 DOUBLE,
    latitude DOUBLE, longitude DOUBLE,
    extra VARCHAR,  -- the columns that the source asks to keep, as a JSON object
    known_on DATE, delivery_id INTEGER, position INTEGER, file_row INTEGER, is_current BOOLEAN
);

CREATE TABLE inputs.detections (
    detection_id VARCHAR, survey_id VARCHAR, species VARCHAR, distance_m DOUBLE,
    group_size INTEGER, adults INTEGER, juveniles INTEGER,
    known_on DATE, delivery_id INTEGER, position INTEGER, file_row INTEGER, is_current BOOLEAN
);

CREATE TABLE inputs.covariates (
    place VARCHAR, year INTEGER, season VARCHAR, variable VARCHAR, value DOUBLE,
    known_on DATE, delivery_id INTEGER, position INTEGER, file_row INTEGER, is_current BOOLEAN
);

CREATE TABLE inputs.weather (
    place VARCHAR, date DATE, variable VARCHAR, value DOUBLE,
    known_on DATE, delivery_id INTEGER, position INTEGER, file_row INTEGER, is_current BOOLEAN
);

CREATE TABLE inputs.stations (
    site VARCHAR, region VARCHAR, first_year INTEGER, last_year INTEGER,
    latitude DOUBLE, longitude DOUBLE, later_name VARCHAR,
    known_on DATE, delivery_id INTEGER, position INTEGER, file_row INTEGER, is_current BOOLEAN
);

CREATE TABLE inputs.captures (
    site VARCHAR, year INTEGER, season VARCHAR, animal_id VARCHAR, day1 INTEGER, day2 INTEGER,
    weight_g DOUBLE, sex VARCHAR,
    known_on DATE, delivery_id INTEGER, position INTEGER, file_row INTEGER, is_current BOOLEAN
);

CREATE TABLE inputs.counts (
    site VARCHAR, region VARCHAR, year INTEGER, season VARCHAR, date DATE, species VARCHAR,
    count INTEGER, effort DOUBLE, latitude DOUBLE, longitude DOUBLE,
    known_on DATE, delivery_id INTEGER, position INTEGER, file_row INTEGER, is_current BOOLEAN
);

CREATE TABLE inputs.carcasses (
    animal_id VARCHAR, region VARCHAR, date DATE, hunting_year INTEGER, sex VARCHAR,
    age_years INTEGER, adult INTEGER, method VARCHAR, placental_scars INTEGER, embryos INTEGER,
    pregnant INTEGER,
    known_on DATE, delivery_id INTEGER, position INTEGER, file_row INTEGER, is_current BOOLEAN
);

CREATE TABLE inputs.harvest (
    region VARCHAR, place VARCHAR, hunting_year INTEGER, method VARCHAR, sex VARCHAR,
    count INTEGER,
    known_on DATE, delivery_id INTEGER, position INTEGER, file_row INTEGER, is_current BOOLEAN
);

CREATE TABLE inputs.pups (
    year INTEGER, den VARCHAR, pups INTEGER,
    known_on DATE, delivery_id INTEGER, position INTEGER, file_row INTEGER, is_current BOOLEAN
);

CREATE TABLE inputs.genotypes (
    animal_id VARCHAR, hunting_year INTEGER, birth_year INTEGER, sex VARCHAR, p_local DOUBLE,
    known_on DATE, delivery_id INTEGER, position INTEGER, file_row INTEGER, is_current BOOLEAN
);

CREATE TABLE inputs.diary (
    site VARCHAR, date DATE, lamping_hours DOUBLE, foxes_seen INTEGER, foxes_killed INTEGER,
    cubs_killed INTEGER,
    known_on DATE, delivery_id INTEGER, position INTEGER, file_row INTEGER, is_current BOOLEAN
);

CREATE TABLE inputs.cameras (
    site VARCHAR, session VARCHAR, year INTEGER, season VARCHAR, window_days INTEGER,
    photos_per_day DOUBLE, voles DOUBLE, traps INTEGER,
    known_on DATE, delivery_id INTEGER, position INTEGER, file_row INTEGER, is_current BOOLEAN
);
