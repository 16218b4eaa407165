"""What a finished fit says of each body, and what it leaves in doubt."""
