/** "SGLU", in the file's header. */
export const APPLICATION_ID = 0x53474c55;

/** Entry N takes a database from version N to N + 1. A released entry never changes: add another. */
export const MIGRATIONS: readonly string[] = [
  `
CREATE TABLE runs (
  id INTEGER PRIMARY KEY,
  kind TEXT NOT NULL,
  name TEXT NOT NULL,
  status TEXT NOT NULL,
  started_at TEXT NOT NULL,
  finished_at TEXT,
  seed INTEGER,
  settings TEXT NOT NULL,
  provenance TEXT NOT NULL
) STRICT;

CREATE TABLE cells (
  id INTEGER PRIMARY KEY,
  run_id INTEGER NOT NULL REFERENCES runs,
  target TEXT NOT NULL,
  variant TEXT NOT NULL,
  model TEXT NOT NULL,
  exhaustive INTEGER NOT NULL,
  instructions INTEGER NOT NULL,
  space REAL NOT NULL,
  planned INTEGER NOT NULL,
  engine TEXT NOT NULL,
  image_hash TEXT NOT NULL,
  recipe TEXT NOT NULL,
  UNIQUE (run_id, target, variant, model)
) STRICT;

CREATE TABLE files (
  sha256 TEXT NOT NULL,
  part INTEGER NOT NULL,
  deflated BLOB NOT NULL,
  PRIMARY KEY (sha256, part)
) STRICT;

CREATE TABLE sites (
  id INTEGER PRIMARY KEY,
  pc TEXT NOT NULL,
  function TEXT,
  file TEXT,
  line INTEGER
) STRICT;
CREATE INDEX sites_by_pc ON sites (pc);

CREATE TABLE experiments (
  id INTEGER PRIMARY KEY,
  cell_id INTEGER NOT NULL REFERENCES cells,
  sequence INTEGER NOT NULL,
  instruction INTEGER NOT NULL,
  site_id INTEGER NOT NULL REFERENCES sites,
  flips TEXT NOT NULL,
  weight INTEGER NOT NULL,
  executed INTEGER NOT NULL,
  outcome TEXT NOT NULL,
  cause TEXT NOT NULL,
  detection_latency INTEGER,
  recovery_latency INTEGER,
  detail TEXT,
  UNIQUE (cell_id, sequence)
) STRICT;

CREATE TABLE tallies (
  cell_id INTEGER NOT NULL REFERENCES cells,
  outcome TEXT NOT NULL,
  cause TEXT NOT NULL,
  weight INTEGER NOT NULL,
  experiments INTEGER NOT NULL,
  executed INTEGER NOT NULL,
  PRIMARY KEY (cell_id, outcome, cause)
) STRICT, WITHOUT ROWID;

CREATE TABLE measurements (
  id INTEGER PRIMARY KEY,
  run_id INTEGER NOT NULL REFERENCES runs,
  metric TEXT NOT NULL,
  labels TEXT NOT NULL,
  numbers TEXT NOT NULL,
  series TEXT
) STRICT;
CREATE INDEX measurements_by_run ON measurements (run_id);
`,
  `
ALTER TABLE experiments ADD COLUMN parameter INTEGER;
ALTER TABLE experiments ADD COLUMN variable TEXT;
ALTER TABLE cells ADD COLUMN setting TEXT;
ALTER TABLE cells ADD COLUMN notes TEXT NOT NULL DEFAULT '[]';
ALTER TABLE cells ADD COLUMN doubt TEXT;
`,
  `
CREATE TABLE sources (
  cell_id INTEGER NOT NULL REFERENCES cells,
  path TEXT NOT NULL,
  text TEXT NOT NULL,
  edited INTEGER NOT NULL,
  PRIMARY KEY (cell_id, path)
) STRICT;
`,
  `
ALTER TABLE cells ADD COLUMN dead REAL NOT NULL DEFAULT 0;
ALTER TABLE cells ADD COLUMN ending TEXT;
ALTER TABLE cells ADD COLUMN first_id INTEGER;
ALTER TABLE cells ADD COLUMN last_id INTEGER;
ALTER TABLE cells ADD COLUMN account TEXT NOT NULL DEFAULT '[]';
ALTER TABLE experiments ADD COLUMN uncounted TEXT;
CREATE INDEX experiments_uncounted ON experiments (cell_id) WHERE uncounted IS NOT NULL;
ALTER TABLE cells ADD COLUMN deductions_checked INTEGER;
ALTER TABLE cells ADD COLUMN controls_passed INTEGER;
`,
];
