-- Work that one node does at a time.
CREATE TABLE duties (
    name        TEXT PRIMARY KEY,
    node        TEXT NOT NULL,
    lease_until INTEGER NOT NULL
);

CREATE TABLE settings (
    name  TEXT PRIMARY KEY,
    value TEXT NOT NULL
);

-- The keys that data has been sealed under; the last is the present one. An empty id stands for no encryption.
CREATE TABLE sealing_keys (
    seq    INTEGER PRIMARY KEY AUTOINCREMENT,
    id     TEXT NOT NULL UNIQUE,
    in_use BOOLEAN NOT NULL
);
INSERT INTO sealing_keys (id, in_use) VALUES ('', TRUE);
