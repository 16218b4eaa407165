"""Measurement readers, and grid and picture writers."""
