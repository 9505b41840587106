CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL,
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0009');
CREATE TABLE alert_breaches (
	bridge TEXT NOT NULL,
	rule TEXT NOT NULL,
	start_ns BIGINT NOT NULL,
	severity TEXT NOT NULL,
	end_ns BIGINT NOT NULL,
	PRIMARY KEY (bridge, rule, start_ns, severity)
);
CREATE TABLE alert_events (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
	bridge TEXT NOT NULL,
	rule TEXT,
	kind TEXT NOT NULL,
	recorded_ns BIGINT NOT NULL,
	state TEXT,
	severity TEXT,
	time_ns BIGINT,
	value DOUBLE,
	limit_value DOUBLE,
	message_en TEXT,
	message_de TEXT,
	person TEXT,
	note TEXT
);
CREATE TABLE alert_marks (
	bridge TEXT NOT NULL,
	name TEXT NOT NULL,
	value TEXT NOT NULL,
	PRIMARY KEY (bridge, name)
);
CREATE TABLE alert_silences (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
	bridge TEXT NOT NULL,
	rule TEXT,
	start_ns BIGINT NOT NULL,
	end_ns BIGINT NOT NULL,
	person TEXT NOT NULL,
	note TEXT NOT NULL
);
CREATE TABLE alert_states (
	bridge TEXT NOT NULL,
	rule TEXT NOT NULL,
	state JSON NOT NULL,
	PRIMARY KEY (bridge, rule)
);
CREATE TABLE bookmarks (
	bridge TEXT NOT NULL,
	owner TEXT NOT NULL,
	name TEXT NOT NULL,
	position JSON NOT NULL,
	PRIMARY KEY (bridge, owner, name)
);
CREATE TABLE crack_closures (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
	bridge TEXT NOT NULL,
	channel TEXT NOT NULL,
	event_id TEXT NOT NULL,
	kind TEXT NOT NULL,
	event_ns BIGINT NOT NULL,
	size DOUBLE NOT NULL,
	closed_ns BIGINT NOT NULL,
	closed_by TEXT NOT NULL,
	note TEXT NOT NULL,
	reopened_ns BIGINT,
	reopened_by TEXT,
	reopened_note TEXT
);
CREATE TABLE dirty_spans (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
	bridge TEXT NOT NULL,
	start_ns BIGINT NOT NULL,
	end_ns BIGINT NOT NULL,
	rows BIGINT NOT NULL,
	channels JSON NOT NULL
);
CREATE TABLE exclusions (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
	bridge TEXT NOT NULL,
	channels JSON NOT NULL,
	start_ns BIGINT NOT NULL,
	end_ns BIGINT NOT NULL,
	reason TEXT NOT NULL,
	created_ns BIGINT NOT NULL,
	withdrawn_ns BIGINT
);
CREATE TABLE expired_spans (
	bridge TEXT NOT NULL,
	channel TEXT NOT NULL,
	unit TEXT NOT NULL,
	start_ns BIGINT NOT NULL,
	end_ns BIGINT NOT NULL,
	PRIMARY KEY (bridge, channel, unit)
);
CREATE TABLE in_place_days (
	bridge TEXT NOT NULL,
	channel TEXT NOT NULL,
	day_ns BIGINT NOT NULL,
	source TEXT NOT NULL,
	selector TEXT NOT NULL,
	unit TEXT,
	tallies BLOB NOT NULL,
	PRIMARY KEY (bridge, channel, day_ns, source)
);
CREATE TABLE kept_summaries (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
	bridge TEXT NOT NULL,
	channel TEXT NOT NULL,
	day_ns BIGINT NOT NULL,
	basis JSON NOT NULL,
	windows BLOB NOT NULL,
	minutes BLOB NOT NULL,
	residue BLOB NOT NULL,
	cycles BLOB NOT NULL
);
CREATE TABLE outbox (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
	target TEXT NOT NULL,
	lane TEXT NOT NULL,
	created_ns BIGINT NOT NULL,
	letter JSON NOT NULL,
	attempts INTEGER NOT NULL,
	last_error TEXT
);
CREATE TABLE reductions (
	bridge TEXT NOT NULL,
	channel TEXT NOT NULL,
	settings JSON NOT NULL,
	breaks_ns JSON NOT NULL,
	PRIMARY KEY (bridge, channel)
);
CREATE TABLE retired_files (
	bridge TEXT NOT NULL,
	file TEXT NOT NULL,
	PRIMARY KEY (bridge, file)
);
CREATE TABLE "segments" (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
	bridge TEXT NOT NULL,
	file TEXT,
	start_ns BIGINT NOT NULL,
	end_ns BIGINT NOT NULL,
	rows BIGINT NOT NULL,
	units JSON NOT NULL,
	misdated BOOLEAN NOT NULL
, size BIGINT DEFAULT '0' NOT NULL, merged_at BIGINT, fault TEXT, content BLOB);
CREATE TABLE sign_ins (
	hash TEXT NOT NULL,
	token_id BIGINT NOT NULL,
	expires_ns BIGINT NOT NULL,
	PRIMARY KEY (hash)
);
CREATE TABLE summaries (
	bridge TEXT NOT NULL,
	channel TEXT NOT NULL,
	start_ns BIGINT NOT NULL,
	until_ns BIGINT NOT NULL,
	checksum BIGINT NOT NULL,
	size BIGINT NOT NULL,
	windows BLOB NOT NULL,
	minutes BLOB NOT NULL,
	residue BLOB NOT NULL,
	cycles BLOB NOT NULL,
	PRIMARY KEY (bridge, channel, start_ns)
);
CREATE TABLE summary_bases (
	bridge TEXT NOT NULL,
	bases JSON NOT NULL,
	PRIMARY KEY (bridge)
);
CREATE TABLE tokens (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
	name TEXT NOT NULL,
	hash TEXT NOT NULL,
	scope TEXT NOT NULL,
	bridges JSON NOT NULL,
	created_ns BIGINT NOT NULL,
	revoked_ns BIGINT,
	UNIQUE (hash)
);
CREATE TABLE unapplied_spans (
	bridge TEXT NOT NULL,
	channel TEXT NOT NULL,
	what TEXT NOT NULL,
	start_ns BIGINT NOT NULL,
	end_ns BIGINT NOT NULL,
	PRIMARY KEY (bridge, channel, what, start_ns)
);
CREATE TABLE void_spans (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
	bridge TEXT NOT NULL,
	channel TEXT NOT NULL,
	start_ns BIGINT NOT NULL,
	end_ns BIGINT NOT NULL
);
CREATE TABLE wire_breaks (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
	bridge TEXT NOT NULL,
	girder TEXT NOT NULL,
	time_ns BIGINT NOT NULL,
	x_m DOUBLE NOT NULL,
	station TEXT,
	count INTEGER NOT NULL,
	source TEXT NOT NULL,
	note TEXT NOT NULL,
	recorded_ns BIGINT NOT NULL,
	recorded_by TEXT NOT NULL,
	withdrawn_ns BIGINT,
	withdrawn_by TEXT,
	withdrawn_reason TEXT
);
CREATE INDEX dirty_spans_by_bridge ON dirty_spans (bridge, id);
CREATE INDEX summaries_outline ON summaries (bridge, channel, start_ns, until_ns, checksum, size);
CREATE INDEX wire_breaks_by_bridge ON wire_breaks (bridge, time_ns);
CREATE INDEX alert_events_by_bridge ON alert_events (bridge, recorded_ns);
CREATE INDEX outbox_by_target ON outbox (target, lane, id);
CREATE INDEX in_place_days_by_time ON in_place_days (bridge, day_ns);
CREATE INDEX segments_by_time ON segments (bridge, misdated, end_ns, start_ns);
CREATE INDEX segments_raw ON segments (bridge, size) WHERE merged_at IS NULL;
CREATE INDEX segments_damaged ON segments (bridge) WHERE fault IS NOT NULL;
CREATE INDEX kept_summaries_by_day ON kept_summaries (bridge, day_ns, channel);
