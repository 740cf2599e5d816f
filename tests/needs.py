"""What some tests need beside Python. Without it they are skipped, or in CI they fail."""

import os
import shutil

import pytest

THOROUGH = bool(os.environ.get("LANDSCAPE_THOROUGH"))
"""Tests that draw a sample of their cases then take all, or many more."""


def need(found, what):
    if not found:
        (pytest.fail if os.environ.get("LANDSCAPE_REQUIRE_TOOLS") else pytest.skip)(f"{what} was not found")
    return found


def godot_program():
    return need(os.environ.get("GODOT") or shutil.which("godot"), "Godot 4 (set GODOT, or put it on PATH)")


def wine_python():
    return need(os.environ.get("WINE_PYTHON"), "Python 3.11 for Windows under Wine (set WINE_PYTHON)")


def blender_program():
    return need(os.environ.get("BLENDER") or shutil.which("blender"), "Blender (set BLENDER, or put it on PATH)")
