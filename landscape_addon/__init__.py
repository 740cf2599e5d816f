"""Landscape: a Blender add-on and library that builds a landscape from a stack of editable steps."""
