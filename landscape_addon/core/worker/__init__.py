"""What is computed for Blender in a second process.

Blender's process must run no Python threads and must not load LLVM, and a process can always be stopped.
"""

TASKS_MODULE = "core.worker.tasks"
SHAPED_GROUND = "shaped ground"
"""Among the versions of a build's result: that of the ground before water and villages cut into it."""
