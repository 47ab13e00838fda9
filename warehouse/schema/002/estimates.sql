CREATE TABLE inputs.estimates (
    site VARCHAR, region VARCHAR, year INTEGER, season VARCHAR, date DATE, month INTEGER,
    species VARCHAR, value DOUBLE, standard_error DOUBLE, cv DOUBLE, lower95 DOUBLE,
    upper95 DOUBLE, area_km2 DOUBLE,
    known_on DATE, delivery_id INTEGER, position INTEGER, file_row INTEGER, is_current BOOLEAN
);
