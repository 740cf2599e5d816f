"""Speed and quality figures, each beside its peer. Run `python3 build.py bench`."""
