-- Copies of what others keep about the municipality. Each is replaced as a whole.
CREATE TABLE copies (
    name       TEXT PRIMARY KEY,
    version    INTEGER NOT NULL,
    fetched_at INTEGER NOT NULL,          -- when all of it was last read
    data       BLOB NOT NULL
);

-- Users that Beskedfordeler has told of, and that are yet to be read again.
CREATE TABLE changed_users (
    id      TEXT PRIMARY KEY,
    changes INTEGER NOT NULL
);
