"""Villages and roads (Emilien 2014, chapter 3)."""
