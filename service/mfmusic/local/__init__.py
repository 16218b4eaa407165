"""Locating in the caller's own process, for Python programs and for the command line."""
