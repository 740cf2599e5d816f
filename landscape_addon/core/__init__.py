"""The model and its algorithms, free of Blender. Internal: programs use `landscape_addon.api`."""
