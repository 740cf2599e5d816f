"""The world, and what a step and its settings are."""
