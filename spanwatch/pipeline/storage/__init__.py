"""Looks after the sample store: compaction, retention and checks."""
