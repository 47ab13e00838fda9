-- What each population's family makes of its current records. Rebuilt after every ingest.
CREATE TABLE observed (
    population TEXT NOT NULL,
    site TEXT NOT NULL,
    region TEXT NOT NULL,
    year INTEGER NOT NULL,
    season TEXT NOT NULL,
    age_class TEXT NOT NULL,
    count BIGINT NOT NULL,
    effort DOUBLE NOT NULL
);

CREATE TABLE fit_runs (
    fit_id TEXT NOT NULL,
    population TEXT NOT NULL,
    model TEXT NOT NULL,
    as_of DATE NOT NULL,
    through_year INTEGER NOT NULL,
    recipe TEXT NOT NULL,            -- digest of the options, seed and code
    posterior TEXT,                  -- SHA-256 of the file; missing when the fit was refused
    warm_start BOOLEAN NOT NULL,
    seconds DOUBLE NOT NULL,
    attempts INTEGER NOT NULL,
    warmup_gradients BIGINT NOT NULL,
    gradients BIGINT NOT NULL,
    max_rhat DOUBLE NOT NULL,
    min_ess DOUBLE NOT NULL,
    divergences INTEGER NOT NULL,
    passed BOOLEAN NOT NULL,
    position INTEGER NOT NULL        -- order among this model's fits
);

-- Rows of the kind 'issued' are never updated or deleted. The kind 'support' is a forecast made
-- only to feed another population's covariate. A model that was refused has a problem and no draws.
CREATE TABLE forecast_runs (
    forecast_id TEXT NOT NULL,
    population TEXT NOT NULL,
    model TEXT NOT NULL,
    kind TEXT NOT NULL CHECK (kind IN ('issued', 'hindcast', 'support')),
    issued DATE NOT NULL,
    revision INTEGER NOT NULL,
    digest TEXT NOT NULL,            -- of everything that the forecast was made from
    fit_id TEXT,
    seed BIGINT NOT NULL,
    variable TEXT NOT NULL,
    simulated BOOLEAN NOT NULL,
    code_version TEXT NOT NULL,
    settings TEXT NOT NULL,          -- JSON
    data_versions TEXT NOT NULL,     -- JSON
    findings TEXT NOT NULL,          -- JSON: weights, outlook, decision table and notes
    problem TEXT,
    draws TEXT,                      -- SHA-256 of the file; blobs would slow every write
    recorded_at TIMESTAMP NOT NULL
);

CREATE TABLE forecast_summaries (
    forecast_id TEXT NOT NULL,
    year INTEGER NOT NULL,
    season TEXT NOT NULL,
    level TEXT NOT NULL,
    unit TEXT NOT NULL,
    age_class TEXT NOT NULL,
    mean DOUBLE NOT NULL,
    q05 DOUBLE NOT NULL,
    q25 DOUBLE NOT NULL,
    q50 DOUBLE NOT NULL,
    q75 DOUBLE NOT NULL,
    q95 DOUBLE NOT NULL
);

CREATE TABLE score_values (
    forecast_id TEXT NOT NULL,
    year INTEGER NOT NULL,
    season TEXT NOT NULL,
    observed_digest TEXT NOT NULL,   -- so that scores follow corrected observations
    level TEXT NOT NULL,
    metric TEXT NOT NULL,
    value DOUBLE NOT NULL,
    n INTEGER NOT NULL
);

-- Official forecasts whose report has been written and whose mail has been queued.
CREATE TABLE reported (forecast_id TEXT NOT NULL);

CREATE TABLE decisions (
    population TEXT NOT NULL,
    decided DATE NOT NULL,
    region TEXT,
    decision TEXT NOT NULL
);

CREATE TABLE analyses (
    name TEXT NOT NULL,
    content TEXT NOT NULL,           -- JSON
    figure_png BLOB NOT NULL
);

CREATE VIEW observations AS
SELECT population, site, region, year, season, count, effort
FROM observed WHERE age_class = 'all';

CREATE VIEW fits AS
SELECT population, model, through_year, warm_start, seconds, max_rhat, min_ess, divergences,
       passed, as_of, attempts, warmup_gradients, gradients
FROM fit_runs;

CREATE VIEW provenance AS
SELECT population, model, kind, issued, revision,
       revision < max(revision) OVER (PARTITION BY population, model, kind, issued) AS superseded,
       variable, simulated, seed, code_version, settings, data_versions, problem, recorded_at,
       forecast_id
FROM forecast_runs WHERE kind <> 'support';

CREATE VIEW forecasts AS
SELECT population, model, kind, issued, year, season, level, unit, mean, q05, q50, q95,
       q25, q75, variable, revision, superseded, simulated
FROM provenance JOIN forecast_summaries USING (forecast_id) WHERE age_class = 'all';

CREATE VIEW forecasts_by_age AS
SELECT population, model, kind, issued, year, season, unit, age_class, mean, q05, q50, q95,
       variable, revision, superseded, simulated
FROM provenance JOIN forecast_summaries USING (forecast_id) WHERE age_class <> 'all';

CREATE VIEW scores AS
SELECT population, model, kind, issued, year, season, level, metric, value, n, revision, superseded
FROM provenance JOIN score_values USING (forecast_id);
