"""Writing a world into meshes and instances."""
