"""Reading text as people and programs write it: encodings, cells, numbers, dates and small tables."""
