"""Making and shaping heights."""
