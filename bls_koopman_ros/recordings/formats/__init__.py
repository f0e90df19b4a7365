"""A file for each format of recording."""
