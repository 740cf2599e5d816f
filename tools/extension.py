"""The extension's zips: one for each platform and Python, with unmodified wheels."""

from __future__ import annotations

import json
import shutil
import sys
import zipfile
from pathlib import Path
from platform import machine

from .environments import ROOT, VERSIONS, SetupError, run

# Blender's name for each platform, and pip's tags for it.
PLATFORMS = {
    "linux-x64": ["manylinux_2_28_x86_64", "manylinux_2_27_x86_64", "manylinux2014_x86_64"],
    "windows-x64": ["win_amd64"],
    "macos-arm64": ["macosx_14_0_arm64"],
    "macos-x64": ["macosx_15_0_x86_64"],
}
_BLENDERS = {"3.11": "blender4.3-5.0", "3.13": "blender5.1+"}


def this_platform() -> str:
    system = {"win32": "windows", "darwin": "macos"}.get(sys.platform, "linux")
    return f"{system}-{'arm64' if machine().lower() in ('arm64', 'aarch64') else 'x64'}"


def targets(wanted: list[str]) -> list[tuple[str, str]]:
    """The pairs of platform and Python among those named. Blender on Python 3.13 has no build for Intel Macs."""
    for word in wanted:
        if word not in (*PLATFORMS, *VERSIONS):
            raise SetupError(f"'{word}' is none of: {', '.join([*PLATFORMS, *VERSIONS])}.")
    platforms = [name for name in PLATFORMS if name in wanted] or list(PLATFORMS)
    versions = [name for name in VERSIONS if name in wanted] or list(VERSIONS)
    return [(name, version) for name in platforms for version in versions if (name, version) != ("macos-x64", "3.13")]


def build(platform: str, version: str, folder: Path = ROOT / "dist") -> Path:
    wheels = _wheels(platform, version)
    lines = (ROOT / "blender_manifest.toml").read_text(encoding="utf-8").splitlines()
    release = next(line.split('"')[1] for line in lines if line.startswith("version"))
    added = [f"platforms = {json.dumps([platform])}", f"wheels = {json.dumps([f'./wheels/{w.name}' for w in wheels])}"]
    if version == "3.11":
        added.append('blender_version_max = "5.1.0"')
    path = folder / f"landscape-{release}-{_BLENDERS[version]}-{platform}.zip"
    folder.mkdir(parents=True, exist_ok=True)
    package, partial = ROOT / "landscape_addon", path.with_suffix(".part")
    with zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        archive.writestr("blender_manifest.toml", "\n".join(added + [s for s in lines if not s.startswith("#")]) + "\n")
        archive.write(ROOT / "LICENSE", "LICENSE")
        for file in sorted(package.rglob("*")):
            if file.is_file() and "__pycache__" not in file.parts:
                archive.write(file, file.relative_to(package).as_posix())
        for wheel in wheels:
            archive.write(wheel, f"wheels/{wheel.name}", zipfile.ZIP_STORED)
    partial.replace(path)
    return path


def _wheels(platform: str, version: str) -> list[Path]:
    pins = ROOT / "requirements" / f"bundle-{version}.txt"
    folder = ROOT / "build" / "wheels" / f"{platform}-{version}"
    stamp = folder / pins.name
    if not stamp.exists() or stamp.read_bytes() != pins.read_bytes():
        shutil.rmtree(folder, ignore_errors=True)
        options = ["-qq", "--no-deps", "--only-binary=:all:", f"--python-version={version}", f"--dest={folder}"]
        tags = [f"--platform={tag}" for tag in PLATFORMS[platform]]
        run(sys.executable, "-m", "pip", "download", *options, *tags, f"--requirement={pins}")
        shutil.copyfile(pins, stamp)
    return sorted(folder.glob("*.whl"))
