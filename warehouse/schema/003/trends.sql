-- The long-term trends that went out with an official forecast. Like it, these rows never change.
CREATE TABLE trend_values (
    forecast_id TEXT NOT NULL,
    level TEXT NOT NULL,
    unit TEXT NOT NULL,
    span TEXT NOT NULL,              -- 'whole' or 'last_ten'
    first_year INTEGER NOT NULL,
    last_year INTEGER NOT NULL,
    years INTEGER NOT NULL,          -- those with a survey
    sites INTEGER NOT NULL,
    change_a_year DOUBLE NOT NULL,   -- -0.03 is 3% fewer each year
    q025 DOUBLE NOT NULL,
    q05 DOUBLE NOT NULL,
    q95 DOUBLE NOT NULL,
    q975 DOUBLE NOT NULL,
    trend_class TEXT NOT NULL
);

CREATE VIEW trends AS
SELECT population, issued, level, unit, first_year, last_year, change_a_year, q05, q95, trend_class,
       span, q025, q975, years, sites, simulated
FROM newest_officials JOIN trend_values USING (forecast_id);
