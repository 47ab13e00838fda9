-- `limited_in` is the larger area whose limit set the bag. `provisional` marks one that was not
-- surveyed.
ALTER TABLE advice_values ADD COLUMN part_of TEXT;
ALTER TABLE advice_values ADD COLUMN limited_in TEXT;
ALTER TABLE advice_values ADD COLUMN provisional BOOLEAN;

-- Where the advised bag leads, year by year, in the areas that have a target.
CREATE TABLE advice_path_values (
    forecast_id TEXT NOT NULL,
    level TEXT NOT NULL,
    unit TEXT NOT NULL,
    year INTEGER NOT NULL,
    target_low DOUBLE NOT NULL, target_high DOUBLE NOT NULL,
    next_mean DOUBLE, next_q05 DOUBLE, next_q50 DOUBLE, next_q95 DOUBLE,
    chance_below DOUBLE, chance_in DOUBLE, chance_above DOUBLE
);

CREATE OR REPLACE VIEW advice AS
SELECT population, issued, level, unit, option, harvest_share, bag, risk,
       change_mean, change_q05, change_q95, advised, binding_limit, year, bag_per_km2, hunter_days,
       threshold, added_risk, fall_chance, next_mean, next_q05, next_q50, next_q95, simulated,
       part_of, limited_in, provisional
FROM newest_officials JOIN advice_values USING (forecast_id) WHERE option IS NOT NULL;

CREATE VIEW advice_paths AS
SELECT population, issued, level, unit, year, target_low, target_high, next_mean AS mean,
       next_q05 AS q05, next_q50 AS q50, next_q95 AS q95, chance_below, chance_in, chance_above,
       simulated
FROM newest_officials JOIN advice_path_values USING (forecast_id);
