-- What was doubted in the data behind an official forecast. Like it, these rows never change.
CREATE TABLE doubt_values (
    forecast_id TEXT NOT NULL,
    doubt_id TEXT NOT NULL,          -- follows from what is doubted, so it is the same in every run
    kind TEXT NOT NULL,
    serious BOOLEAN NOT NULL,
    source TEXT NOT NULL,
    file TEXT NOT NULL,
    file_rows INTEGER[] NOT NULL,
    year INTEGER NOT NULL,
    season TEXT NOT NULL,
    headline DOUBLE, other_headline DOUBLE,  -- as issued, and if the doubt is right
    bag DOUBLE, other_bag DOUBLE,
    language TEXT NOT NULL,
    message_en TEXT NOT NULL,
    message_nb TEXT NOT NULL
);

CREATE TABLE accepted_doubts (
    population TEXT NOT NULL,
    doubt_id TEXT NOT NULL,
    accepted_by TEXT,
    accepted_at TIMESTAMP NOT NULL   -- UTC
);

CREATE VIEW doubts AS
SELECT population, issued, serious, source, file, file_rows[1] AS "row",
       CASE language WHEN 'nb' THEN message_nb ELSE message_en END AS message,
       doubt_id, kind, year, season, file_rows, headline, other_headline, bag, other_bag,
       accepted_at, accepted_by
FROM newest_officials
JOIN doubt_values USING (forecast_id)
LEFT JOIN accepted_doubts USING (population, doubt_id);
