"""Streams, lakes and their surfaces."""
