"""Light, camera and rendering."""
