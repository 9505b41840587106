"""The shape of the assessment, shared by the JSON, the dashboard and the report."""
