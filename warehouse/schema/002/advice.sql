-- What went out with an official forecast. Like it, these rows never change.
CREATE TABLE stock_values (
    forecast_id TEXT NOT NULL,
    year INTEGER NOT NULL,
    level TEXT NOT NULL,
    unit TEXT NOT NULL,
    variable TEXT NOT NULL,
    is_forecast BOOLEAN NOT NULL,
    sites INTEGER NOT NULL,          -- of the usual sites, those surveyed that year
    usual_sites INTEGER NOT NULL,
    mean DOUBLE NOT NULL,
    q05 DOUBLE NOT NULL,
    q25 DOUBLE NOT NULL,
    q50 DOUBLE NOT NULL,
    q75 DOUBLE NOT NULL,
    q95 DOUBLE NOT NULL
);

-- Rows with no option trace a curve, from which any other bag is read.
CREATE TABLE advice_values (
    forecast_id TEXT NOT NULL,
    level TEXT NOT NULL,
    unit TEXT NOT NULL,
    option TEXT,
    year INTEGER NOT NULL,           -- of the next count
    advised BOOLEAN NOT NULL,
    binding_limit TEXT,
    on_slider BOOLEAN NOT NULL,
    harvest_share DOUBLE, bag DOUBLE, bag_per_km2 DOUBLE, hunter_days DOUBLE,
    threshold DOUBLE, risk DOUBLE, added_risk DOUBLE, fall_chance DOUBLE,
    next_mean DOUBLE, next_q05 DOUBLE, next_q50 DOUBLE, next_q95 DOUBLE,
    change_mean DOUBLE, change_q05 DOUBLE, change_q95 DOUBLE,
    growth_mean DOUBLE, growth_q05 DOUBLE, growth_q95 DOUBLE,
    difference_q05 DOUBLE, difference_q95 DOUBLE
);

ALTER TABLE decisions ADD COLUMN bag INTEGER;

CREATE VIEW newest_officials AS
SELECT forecast_id, population, issued, simulated FROM forecast_runs
WHERE model = 'official' AND kind = 'issued'
QUALIFY row_number() OVER (PARTITION BY population, issued ORDER BY revision DESC) = 1;

CREATE VIEW stock AS
SELECT population, issued, year, level, unit, variable, mean, q05, q50, q95, sites, usual_sites,
       simulated
FROM newest_officials JOIN stock_values USING (forecast_id) WHERE NOT is_forecast;

CREATE VIEW stock_forecasts AS
SELECT population, issued, year, level, unit, variable, mean, q05, q50, q95, simulated
FROM newest_officials JOIN stock_values USING (forecast_id) WHERE is_forecast;

CREATE VIEW advice AS
SELECT population, issued, level, unit, option, harvest_share, bag, risk,
       change_mean, change_q05, change_q95, advised, binding_limit, year, bag_per_km2, hunter_days,
       threshold, added_risk, fall_chance, next_mean, next_q05, next_q50, next_q95, simulated
FROM newest_officials JOIN advice_values USING (forecast_id) WHERE option IS NOT NULL;
