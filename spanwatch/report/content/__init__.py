"""What the report and the dashboard say about each part of an assessment, in no particular medium."""
