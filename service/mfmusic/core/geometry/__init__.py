"""Where the antennas and the region are. Every algorithm sees them as paths alone."""
