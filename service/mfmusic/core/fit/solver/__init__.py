"""Least squares for a fixed set of terms, and its covariance."""
