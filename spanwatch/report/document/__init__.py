"""What only the report says: its first page, its period and its closing chapter."""
