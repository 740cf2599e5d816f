"""A landscape's stack as Blender properties, and editing it."""
