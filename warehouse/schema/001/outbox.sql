-- One message for one recipient. 'written' means saved as a file, because no server is set.
CREATE TABLE outbox_messages (
    message_id TEXT NOT NULL,
    key TEXT NOT NULL,               -- the occasion, such as one day's report
    recipient TEXT NOT NULL,
    topics TEXT[] NOT NULL,          -- what it covers; none is mailed twice under one key
    subject TEXT NOT NULL,
    content BLOB NOT NULL,
    status TEXT NOT NULL CHECK (status IN ('waiting', 'sent', 'written', 'rejected')),
    attempts INTEGER NOT NULL,
    problem TEXT,
    queued_at TIMESTAMP NOT NULL,
    tried_at TIMESTAMP
);

CREATE VIEW outbox AS
SELECT recipient, subject, status, attempts, problem, queued_at, tried_at, key, message_id
FROM outbox_messages;
