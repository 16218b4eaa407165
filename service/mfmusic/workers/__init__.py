"""Where tasks run: warm processes, apart from the event loop."""
