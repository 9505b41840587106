"""A reader for each file format, and the parts that they share."""
