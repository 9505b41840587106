"""Charts, documents and their translations."""
