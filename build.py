"""Build, test and package Landscape. Needs only Python: each command makes its own environment under .envs/."""

from __future__ import annotations

import argparse
import os
import sys

from tools import environments, extension
from tools.environments import ROOT, SetupError, run


def demo(extra: list[str]) -> None:
    """Write the showcase to out/demo: scene.blend and render.png."""
    run(environments.product(), "-m", "landscape_addon.cli", "demo", "-o", ROOT / "out" / "demo", *extra)
    if not extra:
        print(f"Wrote scene.blend and render.png to {ROOT / 'out' / 'demo'}")


def test(extra: list[str]) -> None:
    """Run the tests, two at a time; further arguments go to pytest."""
    run(environments.product("test"), "-m", "pytest", "--numprocesses=2", "--dist=loadgroup", *extra)


def lint(extra: list[str]) -> None:
    """Run ruff on all code, and mypy and import-linter on the source."""
    python = environments.checker()
    run(python, "-m", "ruff", "check", ".")
    run(python, "-m", "ruff", "format", "--check", ".")
    run(python, "-m", "mypy")
    run(python.with_name("lint-imports"))


def zip_(extra: list[str]) -> None:
    """Write the extension to dist/, for every platform and Python or for those named (linux-x64, 3.13, ...)."""
    for platform, version in extension.targets(extra):
        path = extension.build(platform, version)
        print(f"{path.relative_to(ROOT)}  {path.stat().st_size / 1e6:.0f} MB")


def bench(extra: list[str]) -> None:
    """Run the benchmarks, all or those named. A run of all, or one with --record, rewrites docs/benchmarks.md."""
    run(environments.product("test", "bench"), "-m", "benchmarks", *extra)


def docs(extra: list[str]) -> None:
    """Rewrite docs/steps.md from the step declarations."""
    run(environments.product(), "-m", "tools.reference")


def main() -> int:
    commands = {command.__name__.rstrip("_"): command for command in (demo, test, lint, zip_, bench, docs)}
    summary = "\n".join(f"  {name:6} {command.__doc__}" for name, command in commands.items())
    parser = argparse.ArgumentParser(description=__doc__, epilog=summary, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("command", choices=commands)
    parser.add_argument("extra", nargs=argparse.REMAINDER)
    options = parser.parse_args()
    os.environ["PYTHONPATH"] = str(ROOT)
    try:
        commands[options.command](options.extra)
    except SetupError as error:
        print(f"build.py: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
