"""Maps that say where a step works."""
