"""Rebuilding a terrain from pieces of real ones (Tasse et al. 2012, Cruz 2015 chapter 4)."""
