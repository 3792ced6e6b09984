"""Putting the parts of many files in one stream."""
