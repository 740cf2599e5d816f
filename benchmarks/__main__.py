"""Run the benchmarks, all or those named. A run of all, or one with --record, rewrites docs/benchmarks.md."""

from __future__ import annotations

import importlib
import pkgutil
import platform
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

HERE = Path(__file__).parent
PAGE = HERE.parent / "docs" / "benchmarks.md"
_INTRODUCTION = """# Benchmarks

Written by `python3 build.py bench`. Each section names the machine that it was measured on, so compare times only
within a section, or between sections from the same machine.

Times are the median of several runs with warm kernels, unless a row says otherwise, and each peer is timed in the same
run. `python3 build.py bench NAME` prints one section; the name is that of its file in `benchmarks/`. With
`--record` it also replaces that section here.
"""


def section(name: str) -> str:
    module = importlib.import_module(f"benchmarks.{name}")
    title, _, method = (module.__doc__ or name).strip().partition("\n")
    lines = [f"## {title.rstrip('.')}", "", f"`{name}`. {method.strip()}".strip(), ""]
    lines += ["| Work | Landscape | Peer | Aim |", "|---|---|---|---|"]
    for row in module.rows():
        verdict = {None: "", True: ": met", False: ": **missed**"}[None if row.met is None else bool(row.met)]
        lines.append(f"| {row.work} | {row.ours} | {row.peer} | {row.target}{verdict} |")
    return "\n".join(lines) + "\n"


def machine() -> str:
    from landscape_addon.core.grid.kernels import thread_count

    facts = Path("/proc/cpuinfo").read_text().splitlines() if Path("/proc/cpuinfo").exists() else []
    model = next((line.split(":")[1].strip() for line in facts if line.startswith("model name")), platform.processor())
    return f"{thread_count()} cores of {model}, {platform.system()}"


def record(names: list[str], known: list[str]) -> None:
    """Measure these sections and keep the others."""
    versions = f"Python {platform.python_version()}, bpy {version('bpy')}, numba {version('numba')}"
    old = re.split(r"\n(?=## )", PAGE.read_text(encoding="utf-8"))[1:]
    sections = {text.split("\n\n`")[1].split("`")[0]: text for text in old}
    for name in names:
        # Each in a process of its own, so that none warms or crowds the next.
        output = subprocess.check_output([sys.executable, "-m", "benchmarks", name], text=True)
        lines = output[output.rindex("## ") :].splitlines()
        sections[name] = "\n".join(lines[: max(n for n, line in enumerate(lines) if line.startswith("|")) + 1]) + "\n"
        sections[name] += f"\nOn {machine()}. {versions}.\n"
        print(sections[name], flush=True)
        page = "\n".join([_INTRODUCTION, *(sections[one] for one in known if one in sections)])
        PAGE.write_text(page, encoding="utf-8")


def main(arguments: list[str]) -> None:
    names = [word for word in arguments if word != "--record"]
    known = sorted({found.name for found in pkgutil.iter_modules([str(HERE)])} - {"__main__", "timing"})
    if unknown := set(names) - set(known):
        sys.exit(f"There is no benchmark {', '.join(sorted(unknown))}. There are: {', '.join(known)}.")
    if names == arguments != []:
        print(*map(section, names), sep="\n")
    else:
        record(names or known, known)


if __name__ == "__main__":
    main(sys.argv[1:])
