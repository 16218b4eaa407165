"""Measurements of described bodies, by the paper's point model or by a full-wave solver."""
