"""Deforming the ground to meet drawn strokes."""
