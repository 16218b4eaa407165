"""What a worker runs: request bytes to wire model to core, and back."""
