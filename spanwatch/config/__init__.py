"""Models of the site and bridge files."""
