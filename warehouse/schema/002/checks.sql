-- Each time that a file was checked. A refused file has no delivery.
CREATE TABLE inputs.checked_files (
    check_id INTEGER PRIMARY KEY,
    delivery_id INTEGER,
    source VARCHAR NOT NULL,
    file VARCHAR NOT NULL,
    sha256 VARCHAR NOT NULL,
    checked_at TIMESTAMP NOT NULL  -- UTC
);

-- The fields are those of CheckResult in warehouse/evidence.py.
CREATE TABLE inputs.check_results (
    check_id INTEGER NOT NULL, position INTEGER NOT NULL,
    kind VARCHAR, column_name VARCHAR, field VARCHAR, expectation VARCHAR, severity VARCHAR,
    success BOOLEAN, n_checked INTEGER, n_failed INTEGER, file_rows INTEGER[], message VARCHAR,
    result VARCHAR
);

CREATE VIEW checks AS
SELECT f.source, f.file, f.checked_at,
       CASE WHEN f.delivery_id IS NULL THEN 'refused'
            WHEN d.precedence IS NULL OR d.is_superseded THEN 'superseded'
            ELSE 'in use' END AS status,
       r.* EXCLUDE (check_id, position), f.check_id, f.delivery_id, f.sha256
FROM inputs.checked_files f
JOIN inputs.check_results r USING (check_id)
LEFT JOIN inputs.deliveries d USING (delivery_id)
ORDER BY f.check_id, r.position;

-- What the observations and scores were last built from, so that they are not built again for nothing.
CREATE TABLE inputs.last_refresh (digest VARCHAR NOT NULL);
