"""The mfmusic service and command line. Of its modules, only `mfmusic.core` is public."""
