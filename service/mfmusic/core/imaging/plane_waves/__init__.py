"""The fast grids of directions at both ends, where exp(i k a . z) factors by axis."""
