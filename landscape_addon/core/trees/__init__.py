"""Trees and shrubs."""
