"""Whole stacks of steps: evaluating and caching them, recipes, and the files that a build writes."""
