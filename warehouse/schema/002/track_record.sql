-- A forecast is backdated if one with a later date had already been issued when it was made.
CREATE OR REPLACE VIEW provenance AS
SELECT population, model, kind, issued, revision,
       revision < max(revision) OVER (PARTITION BY population, model, kind, issued) AS superseded,
       variable, simulated, seed, code_version, settings, data_versions, problem, recorded_at,
       forecast_id,
       kind = 'issued' AND EXISTS (
           SELECT 1 FROM forecast_runs AS later
           WHERE later.population = run.population AND later.kind = 'issued'
             AND later.model = 'official' AND later.issued > run.issued
             AND later.recorded_at < run.recorded_at
       ) AS backdated
FROM forecast_runs AS run WHERE kind <> 'support';

CREATE OR REPLACE VIEW forecasts AS
SELECT population, model, kind, issued, year, season, level, unit, mean, q05, q50, q95,
       q25, q75, variable, revision, superseded, simulated, backdated
FROM provenance JOIN forecast_summaries USING (forecast_id) WHERE age_class = 'all';

CREATE OR REPLACE VIEW scores AS
SELECT population, model, kind, issued, year, season, level, metric, value, n, revision, superseded,
       backdated
FROM provenance JOIN score_values USING (forecast_id);

-- The next thing that each source owes. Rebuilt after every ingest.
CREATE TABLE outstanding (
    population TEXT NOT NULL,
    source TEXT NOT NULL,
    year INTEGER NOT NULL,
    season TEXT NOT NULL,
    due DATE NOT NULL,
    region TEXT,
    site TEXT,                       -- missing when nothing of the season has come
    expected_sites INTEGER NOT NULL
);
