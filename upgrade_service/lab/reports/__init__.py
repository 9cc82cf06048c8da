"""A study laid out for people."""
