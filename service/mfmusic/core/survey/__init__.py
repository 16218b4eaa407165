"""A long scan as overlapping windows, and their results as one."""
