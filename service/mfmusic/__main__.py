"""`python -m mfmusic` is the `mfmusic` command."""

from mfmusic.cli import main

if __name__ == "__main__":
    main()
