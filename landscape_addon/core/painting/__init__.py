"""Painting with examples on a world: picking examples from it, and turning arrangements into instances."""
