"""The tests that a fitted body, and a fit as a whole, must pass beside the score."""
