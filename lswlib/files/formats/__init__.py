"""A reader for each format. Each gives the file's account of itself, and settles nothing."""
