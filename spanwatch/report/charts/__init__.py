"""The charts of the report and the dashboard: data in, chart out."""
