"""From parameters to predicted samples."""
