"""Keeping the scene up to date: noticing edits, running builds in the worker, and undo."""
