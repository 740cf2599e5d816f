"""Virtual environments made from the pinned versions in requirements/. Runs on any Python from 3.8."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VERSIONS = ("3.11", "3.13")
"""The Pythons that Blender is built for."""
_DEBIAN_LIBRARIES = "libx11-6 libxi6 libxxf86vm1 libxfixes3 libxrender1 libxkbcommon0 libsm6 libgl1 libegl1"


class SetupError(Exception):
    """Says in plain words what is missing or failed."""


def run(*command: str | Path) -> None:
    code = subprocess.run([str(part) for part in command], cwd=ROOT, check=False).returncode
    if code:
        raise SetupError(f"'{' '.join(Path(str(part)).name for part in command[:4])}' failed with exit code {code}.")


def find_python(version: str) -> Path | None:
    """An interpreter of this version: the running one, or one on PATH, from pyenv or uv, or from Windows' launcher."""
    ask = "import sys; print('%d.%d' % sys.version_info[:2]); print(sys.executable)"
    for command in _candidates(version):
        try:
            answer = subprocess.run([*command, "-c", ask], capture_output=True, text=True, check=False).stdout
        except OSError:
            continue
        if answer.splitlines()[:1] == [version]:
            return Path(answer.splitlines()[1])
    return None


def _candidates(version: str) -> Iterator[list[str]]:
    yield from ([sys.executable], [f"python{version}"], ["py", f"-{version}"])
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    yield from ([str(path)] for path in sorted(pyenv.glob(f"versions/{version}*/bin/python")))
    yield from (
        [str(path)] for path in sorted(Path.home().glob(f".local/share/uv/python/cpython-{version}*/bin/python"))
    )


def default_version() -> str:
    """`LANDSCAPE_PYTHON`, else the running Python if Blender is built for it, else one that is installed."""
    if asked := os.environ.get("LANDSCAPE_PYTHON"):
        if asked not in VERSIONS:
            raise SetupError(f"LANDSCAPE_PYTHON must be {' or '.join(VERSIONS)}, not '{asked}'.")
        return asked
    running = f"{sys.version_info[0]}.{sys.version_info[1]}"
    for version in sorted(VERSIONS, key=lambda version: version != running):
        if find_python(version):
            return version
    raise SetupError(
        f"Blender's Python module exists only for Python 3.11 and 3.13. This is Python {running}, and neither of those "
        "was found. Install one and run this again."
    )


def product(*groups: str, version: str = "") -> Path:
    """The interpreter of an environment with Blender, the add-on's dependencies and these further groups."""
    version = version or default_version()
    python = _environment(f"product-{version}", version, [f"blender-{version}", f"bundle-{version}", *groups])
    _check_blender(python)
    return python


def bare_blender(version: str) -> Path:
    """Blender with none of the add-on's dependencies, as a user has it."""
    python = _environment(f"bare-{version}", version, [f"blender-{version}"])
    _check_blender(python)
    return python


def checker() -> Path:
    """The linters, which need no Blender."""
    return _environment("lint", default_version(), ["lint"])


def usd_validator() -> Path:
    """Pixar's USD, which cannot share an environment with the copy inside Blender."""
    return _environment("usd", default_version(), ["usd"])


def gltf_validator() -> Path:
    """The folder of Node's modules that holds the Khronos validator."""
    folder, pins = ROOT / ".envs" / "gltf", ROOT / "requirements" / "npm.txt"
    if _is_stale(folder, [pins]):
        packages = [line for line in _text(pins).splitlines() if line and not line.startswith("#")]
        options = ["--silent", "--no-save", "--no-package-lock", "--no-audit", "--ignore-scripts"]
        run(shutil.which("npm") or "npm", "install", f"--prefix={folder}", *options, *packages)
        _stamp(folder, [pins])
    return folder / "node_modules"


def windows_packages(name: str, version: str, groups: list[str], *, dependencies: bool = True) -> Path:
    """A folder of the groups' packages for Windows, to put on the path of a Python that runs under Wine."""
    folder, files = ROOT / ".envs" / f"windows-{name}-{version}", _pins(groups)
    if _is_stale(folder, files):
        shutil.rmtree(folder, ignore_errors=True)
        options = ["-qq", "--no-compile", "--only-binary=:all:", "--platform=win_amd64", f"--python-version={version}"]
        options += [f"--target={folder}", "--ignore-requires-python", *([] if dependencies else ["--no-deps"])]
        run(sys.executable, "-m", "pip", "install", *options, *(f"--requirement={file}" for file in files))
        _stamp(folder, files)
    return folder


def _environment(name: str, version: str, groups: list[str]) -> Path:
    folder = ROOT / ".envs" / name
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        base = find_python(version)
        if base is None:
            raise SetupError(f"Python {version} was not found. Install it and run this again.")
        if subprocess.run([str(base), "-m", "venv", str(folder)], check=False).returncode:
            shutil.rmtree(folder, ignore_errors=True)
            raise SetupError(f"Python {version} cannot make environments. On Debian or Ubuntu, install python3-venv.")
    files = _pins(groups)
    if _is_stale(folder, files):
        print(f"Installing {', '.join(groups)} into {folder.relative_to(ROOT)}", flush=True)
        run(python, "-m", "pip", "install", "-qq", *(f"--requirement={file}" for file in files))
        _stamp(folder, files)
    return python


def _pins(groups: list[str]) -> list[Path]:
    return [ROOT / "requirements" / f"{group}.txt" for group in groups]


def _is_stale(folder: Path, files: list[Path]) -> bool:
    return any(_text(folder / file.name) != _text(file) for file in files)


def _stamp(folder: Path, files: list[Path]) -> None:
    """Keep copies of the pins that the folder was made from."""
    for file in files:
        shutil.copyfile(file, folder / file.name)


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8") if path.exists() else ""


def _check_blender(python: Path) -> None:
    answer = subprocess.run([str(python), "-c", "import bpy"], capture_output=True, text=True, check=False)
    missing = re.search(r"(lib[\w.+-]+): cannot open shared object", answer.stderr)
    if missing:
        raise SetupError(
            f"Blender needs the system library {missing[1]}, which is not installed. On Debian or Ubuntu:\n"
            f"  sudo apt-get install {_DEBIAN_LIBRARIES}"
        )
    if answer.returncode:
        raise SetupError(f"Blender's Python module does not start here:\n{answer.stderr.strip()}")
