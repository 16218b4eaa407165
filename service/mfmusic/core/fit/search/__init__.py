"""One loop over the terms' moves, from nothing or from expected positions."""
