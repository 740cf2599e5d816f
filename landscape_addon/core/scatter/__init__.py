"""Placing instances on the ground."""
