CREATE TABLE inputs.estimates (
    site VARCHAR, region VARCHAR, year INTEGER, season VARCHAR, date DATE, month INTEGER,
    species VARCHAR, value DOUBLE, standard_error DOUBLE, cv DOUBLE, lower95 DOUBLE,
    upper95 DOUBLE, area_km2 DOUBLE,
    known_on DATE, delivery_id INTEGER, position INTEGER, file_row INTEGER, is_current BOOLEAN
);

-- An observation is either a whole count or an estimate.
ALTER TABLE observed ALTER count DROP NOT NULL;
ALTER TABLE observed ADD COLUMN estimate DOUBLE;

CREATE OR REPLACE VIEW observations AS
SELECT population, site, region, year, season, count, effort, estimate
FROM observed WHERE age_class = 'all';
