"""Mistakes in describing a measurement: which one would explain a fit that went wrong."""
