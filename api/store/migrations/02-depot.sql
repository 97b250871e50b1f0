-- Lines, trains, runs and warnings are kept, and a trip resumes from a snapshot.

CREATE TABLE lines (
    id TEXT PRIMARY KEY,
    created REAL NOT NULL,
    name TEXT NOT NULL,
    version INTEGER NOT NULL,
    implicit INTEGER NOT NULL  -- it came with a plan's upload, and goes with its last plan
);
CREATE TABLE line_versions (
    line_id TEXT NOT NULL REFERENCES lines ON DELETE CASCADE,
    version INTEGER NOT NULL,
    created REAL NOT NULL,
    digest TEXT NOT NULL,
    via TEXT,
    PRIMARY KEY (line_id, version)
);
CREATE INDEX line_versions_by_digest ON line_versions (digest);
CREATE TABLE line_files (
    line_id TEXT NOT NULL REFERENCES lines ON DELETE CASCADE,
    version INTEGER NOT NULL,
    field TEXT NOT NULL,
    name TEXT NOT NULL,
    data BLOB NOT NULL
);
CREATE INDEX line_files_by_line ON line_files (line_id, version);

CREATE TABLE trains (id TEXT PRIMARY KEY, created REAL NOT NULL, name TEXT NOT NULL);
CREATE TABLE train_files (
    train_id TEXT NOT NULL REFERENCES trains ON DELETE CASCADE,
    name TEXT NOT NULL,
    data BLOB NOT NULL
);
CREATE INDEX train_files_by_train ON train_files (train_id);

CREATE TABLE runs (
    id TEXT PRIMARY KEY,
    created REAL NOT NULL,
    number TEXT NOT NULL,
    line_id TEXT NOT NULL REFERENCES lines,
    train_id TEXT NOT NULL REFERENCES trains,
    from_station TEXT,
    to_station TEXT,
    departure_s REAL,
    time_s REAL,
    options TEXT NOT NULL,
    timetable_name TEXT,
    timetable BLOB
);

CREATE TABLE warnings (
    id TEXT PRIMARY KEY,
    line_id TEXT NOT NULL REFERENCES lines ON DELETE CASCADE,
    created REAL NOT NULL,
    version INTEGER NOT NULL,  -- of the line, on which from_m and to_m are counted
    from_m REAL NOT NULL,
    to_m REAL NOT NULL,
    posts TEXT NOT NULL,  -- both ends as [km post, metres beyond it], which hold on any version
    place TEXT NOT NULL,
    speed_limit_kmh REAL NOT NULL,
    direction TEXT NOT NULL,
    track TEXT NOT NULL,
    applies_to TEXT NOT NULL,
    valid_from REAL,
    valid_until REAL,
    reason TEXT NOT NULL,
    lifted REAL
);
CREATE INDEX warnings_by_line ON warnings (line_id, lifted);

-- A warning as one trip was given it. The ends are in the trip's own metres.
CREATE TABLE deliveries (
    trip_id TEXT NOT NULL REFERENCES trips ON DELETE CASCADE,
    warning_id TEXT NOT NULL,
    from_m REAL NOT NULL,
    to_m REAL NOT NULL,
    speed_limit_kmh REAL NOT NULL,
    sent REAL NOT NULL,
    received REAL,
    withdrawn REAL,
    trouble TEXT,
    highest_kmh REAL,
    PRIMARY KEY (trip_id, warning_id)
) WITHOUT ROWID;
CREATE INDEX deliveries_by_warning ON deliveries (warning_id);

-- It names what was changed in words, so that the record outlives it.
CREATE TABLE changes (at REAL NOT NULL, action TEXT NOT NULL, line_id TEXT, subject TEXT NOT NULL, details TEXT NOT NULL);

CREATE TABLE sessions (digest TEXT PRIMARY KEY, created REAL NOT NULL);
CREATE TABLE snapshots (trip_id TEXT PRIMARY KEY REFERENCES trips ON DELETE CASCADE, number INTEGER NOT NULL, state TEXT NOT NULL);

ALTER TABLE plans ADD COLUMN line_id TEXT REFERENCES lines;
ALTER TABLE plans ADD COLUMN line_version INTEGER;
ALTER TABLE plans ADD COLUMN facts TEXT NOT NULL DEFAULT '{}';
ALTER TABLE plans ADD COLUMN digest TEXT;
CREATE INDEX plans_by_line ON plans (line_id);
CREATE INDEX plans_by_digest ON plans (digest);

-- As of the last snapshot, for lists that must not bring each trip into memory.
ALTER TABLE trips ADD COLUMN heard REAL;
ALTER TABLE trips ADD COLUMN arrived REAL;
ALTER TABLE trips ADD COLUMN progress TEXT NOT NULL DEFAULT '{}';

UPDATE trips SET
    heard = (SELECT max(received) FROM journal WHERE trip_id = trips.id AND kind = 'fix'),
    arrived = (SELECT min(received) FROM journal WHERE trip_id = trips.id AND reason = 'arrived'),
    progress = coalesce((
        SELECT json_object('position_m', json_extract(body, '$.position_m')) FROM journal
        WHERE trip_id = trips.id AND kind = 'fix' AND coalesce(reason, 'arrived') IN ('arrived', 'dwell')
        ORDER BY number DESC LIMIT 1
    ), '{}');

-- The files of the older plans become kept lines and trains, once each. Their titles are "line · train".
CREATE TEMP TABLE old_files AS
SELECT plan_id, field, digest(data) AS digest, created, plans.rowid AS number,
    substr(title, 1, instr(title || ' · ', ' · ') - 1) AS line, substr(title, instr(title, ' · ') + 3) AS train
FROM uploads JOIN plans ON plans.id = plan_id WHERE field IN ('line', 'train') GROUP BY plan_id, field;
CREATE TEMP TABLE firsts AS
SELECT min(number), plan_id, field, digest, created, line, train, lower(hex(randomblob(12))) AS id
FROM old_files GROUP BY field, digest;

INSERT INTO lines SELECT id, created, line, 1, 1 FROM firsts WHERE field = 'line' ORDER BY created;
INSERT INTO line_versions SELECT id, 1, created, digest, NULL FROM firsts WHERE field = 'line';
INSERT INTO line_files SELECT id, 1, field, name, data FROM firsts JOIN uploads USING (plan_id, field)
WHERE field = 'line' ORDER BY uploads.rowid;
INSERT INTO trains SELECT id, created, train FROM firsts WHERE field = 'train' ORDER BY created;
INSERT INTO train_files SELECT id, name, data FROM firsts JOIN uploads USING (plan_id, field)
WHERE field = 'train' ORDER BY uploads.rowid;

UPDATE plans SET (line_id, line_version) = (
    SELECT firsts.id, 1 FROM old_files JOIN firsts USING (field, digest)
    WHERE old_files.plan_id = plans.id AND field = 'line'
);
UPDATE plans SET facts = coalesce((
    SELECT json_object(
        'from_station', json_extract(card, '$.stations[0].name'),
        'to_station', json_extract(card, '$.stations[#-1].name'),
        'train', json_extract(card, '$.train'),
        'mass_t', json_extract(card, '$.summary.consist_mass_t'),
        'time_s', json_extract(card, '$.summary.scheduled_time_s')
    )
    FROM (SELECT CAST(json AS TEXT) AS card FROM cards WHERE plan_id = plans.id) WHERE json_valid(card)
), '{}');
DROP TABLE old_files;
DROP TABLE firsts;
