"""The noise, the evidence of a model, and where one more body would raise it."""
