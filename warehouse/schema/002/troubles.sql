-- The report that first showed a set of failures. While they last, no other is written.
CREATE TABLE failure_reports (
    trouble TEXT NOT NULL,           -- a digest of the failures and of the forecasts beside them
    files TEXT[] NOT NULL,           -- the page and the brief
    as_of DATE NOT NULL
);
