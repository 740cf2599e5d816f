"""Landscape: a Blender add-on and library that builds a landscape from a stack of editable steps.

Programs use `landscape_addon.api`, the `bpy.ops.landscape` operators, the `landscape` command and recipes. Every other
module is internal.
"""

import atexit
import gc

_registered = False


def register() -> None:
    global _registered
    if not _registered:
        collecting = gc.isenabled()
        gc.disable()  # making this many classes would set off collections of all that Blender has loaded
        try:
            from . import operators, panels, scene

            for part in scene, operators, panels:
                part.register()
        finally:
            if collecting:
                gc.enable()
        _registered = True
        # Blender as a Python module hangs on exit if it has to free these classes after Python has gone.
        atexit.register(unregister)


def unregister() -> None:
    global _registered
    from . import operators, panels, scene

    if _registered:
        _registered = False
        atexit.unregister(unregister)
        for part in panels, operators, scene:
            part.unregister()
