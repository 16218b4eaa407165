"""The HTTP interface. It moves bytes; workers parse and compute."""
