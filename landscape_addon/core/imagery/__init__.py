"""Aerial photos: what covers the ground, and the relief that a coarse terrain lacks (Argudo 2018)."""
