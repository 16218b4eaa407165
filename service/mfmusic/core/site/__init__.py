"""What a request leaves open: the speeds, the time zero, the surfaces, walls and the region."""
