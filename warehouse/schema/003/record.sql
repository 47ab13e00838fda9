-- Each page and brief as it was written. These rows never change. Times are UTC.
CREATE TABLE editions (
    as_of DATE NOT NULL,
    revision INTEGER NOT NULL,       -- among the reports of that date
    kind TEXT NOT NULL,
    language TEXT NOT NULL,
    forecast_ids TEXT[] NOT NULL,    -- the official forecasts that it shows
    troubles TEXT NOT NULL,          -- JSON: the failures and the refused files that it shows
    page TEXT NOT NULL,              -- relative to the project folder
    page_sha256 TEXT NOT NULL,
    brief TEXT,                      -- an earlier release's may have been deleted
    brief_sha256 TEXT,
    made_at TIMESTAMP NOT NULL
);

-- An edition's news on its way to the recipients. A draft is one that is held.
CREATE TABLE mailings (
    mailing_id INTEGER NOT NULL,
    as_of DATE NOT NULL,
    revision INTEGER NOT NULL,
    forecast_ids TEXT[] NOT NULL,
    state TEXT NOT NULL CHECK (state IN ('held', 'superseded', 'released')),
    held_for TEXT,                   -- the value of mail.approval, if it was held
    queued_at TIMESTAMP NOT NULL,
    approved_by TEXT,
    approved_at TIMESTAMP
);

-- DuckDB cannot widen a check, so the table is made anew.
CREATE TABLE earlier_messages AS FROM outbox_messages;
DROP TABLE outbox_messages;
CREATE TABLE outbox_messages (
    message_id TEXT NOT NULL,
    key TEXT NOT NULL,               -- the occasion, such as one day's report
    recipient TEXT NOT NULL,
    topics TEXT[] NOT NULL,          -- what it covers
    news TEXT[] NOT NULL,            -- each topic with its own occasion; none is mailed twice
    subject TEXT NOT NULL,
    content BLOB NOT NULL,
    status TEXT NOT NULL
        CHECK (status IN ('held', 'superseded', 'waiting', 'sent', 'written', 'rejected')),
    attempts INTEGER NOT NULL,
    problem TEXT,
    queued_at TIMESTAMP NOT NULL,
    tried_at TIMESTAMP,
    mailing_id INTEGER,
    is_draft BOOLEAN NOT NULL DEFAULT false,  -- the operator's copy, or a reminder of it
    sender_line BLOB                 -- the header that went before `content`
);
INSERT INTO outbox_messages BY NAME
SELECT *, [key || ': ' || topic FOR topic IN topics] AS news FROM earlier_messages;
DROP TABLE earlier_messages;

CREATE OR REPLACE VIEW outbox AS
SELECT recipient, subject, status, attempts, problem, queued_at, tried_at, key, message_id,
       is_draft
FROM outbox_messages;

-- Official forecasts that were held, and have reached no recipient.
CREATE VIEW unreleased AS
SELECT forecast_id FROM (SELECT unnest(forecast_ids) AS forecast_id, state FROM mailings)
GROUP BY ALL HAVING bool_and(state <> 'released');

-- Each model's forecast as it first went out. A draft that was corrected in time does not count.
CREATE VIEW first_out AS
WITH first_official AS (
    SELECT population, issued, recorded_at AS out_at FROM forecast_runs
    WHERE model = 'official' AND kind = 'issued'
    QUALIFY row_number() OVER (
        PARTITION BY population, issued ORDER BY forecast_id IN (FROM unreleased), revision
    ) = 1
)
SELECT forecast_id FROM forecast_runs LEFT JOIN first_official USING (population, issued)
QUALIFY row_number() OVER (
    PARTITION BY population, model, kind, issued
    ORDER BY CASE WHEN recorded_at <= out_at THEN -revision ELSE revision END
) = 1;

CREATE TABLE earlier_decisions AS
SELECT *, row_number() OVER (ORDER BY rowid) AS decision_id FROM decisions;
DROP TABLE decisions;
CREATE TABLE decisions (
    population TEXT NOT NULL,
    decided DATE NOT NULL,
    region TEXT,
    decision TEXT NOT NULL,
    bag INTEGER,
    decision_id INTEGER NOT NULL,
    decided_by TEXT,
    recorded_at TIMESTAMP,           -- earlier releases did not keep it
    withdrawn_by TEXT,
    withdrawn_at TIMESTAMP
);
INSERT INTO decisions BY NAME FROM earlier_decisions ORDER BY decision_id;
DROP TABLE earlier_decisions;
