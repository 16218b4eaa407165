"""Grids and results as files: pictures, and VTK images."""
