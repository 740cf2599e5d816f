"""Zip, gzip and tar files: unpacking them within limits, and finding the files of heights in them."""

from __future__ import annotations

import gzip
import lzma
import re
import shutil
import tarfile
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from os import sep
from pathlib import Path
from typing import Any

from ..common.errors import LandscapeError
from .names import ARCHIVE_ENDINGS, IMPORT_ENDINGS, beside, world_file
from .units import OTHER_QUANTITY, height_rank, words_in

MAX_UNPACKED_BYTES = 2**32
"""Of all the archives of one import together."""
MAX_MEMBERS = 10_000
_ZIP, _GZIP = (b"PK\3\4", b"PK\5\6"), b"\x1f\x8b\x08"
_SIDECARS = re.compile(r"\.(hdr|sgrd|prj|msk|json|aux\.xml|wld|\w\ww|(tiff?|png|jpe?g|bmp|webp|jp2)w)$")
_LESS_LIKELY = (".png", ".raw"), (".csv", ".tsv"), (".jpg", ".jpeg", ".webp", ".bmp"), (".txt",)
"""Endings that previews, lists and notes have too. Such files count only where no likelier one lies with them."""
_NOT_HEIGHTS = OTHER_QUANTITY | {
    *("num", "msk", "stk", "tid", "qa", "wbm", "edm", "flm", "hem", "browse", "preview", "thumb", "thumbnail"),
    *("readme", "license", "licence", "metadata", "color", "colour", "normal", "normals", "splat", "ortho"),
    *("ql", "quicklook"),
}
"""Words in the names of the files that come with heights, as ASTER, ALOS, Copernicus and GEBCO deliver them."""
_GRID_SQUARE = re.compile(r"(?i)(?<![a-z])[a-z]{2}\d\d")
"""The name of a British tile, such as SD09, whose letters are no word."""
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, gzip.BadGzipFile, zlib.error, lzma.LZMAError, EOFError, ValueError)


def is_archive(head: bytes) -> bool:
    return head.startswith((*_ZIP, _GZIP)) or head[257:262] == b"ustar"


class Unpacker:
    """Unpacks the archives of one import into temporary folders, which last as long as `stack`."""

    def __init__(self, stack: ExitStack, check_cancelled: Callable[[], None]) -> None:
        self._stack, self._check_cancelled = stack, check_cancelled
        self._bytes = self._members = 0

    def elevation_files(self, archive: Path, layer: str) -> tuple[list[Path], bool]:
        """The unpacked files that hold heights, and whether `layer` chose them by their names."""
        folder = Path(tempfile.mkdtemp(prefix="landscape-"))
        # A tiled build drops its stack without closing it.
        self._stack.callback(weakref.finalize(self._stack, shutil.rmtree, folder, ignore_errors=True))
        self._stack.enter_context(_naming(archive, folder))
        root = folder / archive.name
        try:
            files = self._unpack(archive, root, depth=0)
        except _DAMAGE as error:
            raise LandscapeError(f"{archive}: is an archive that is truncated or damaged ({error})") from error
        except (RuntimeError, OverflowError) as error:  # a password, or a method that Python lacks
            raise LandscapeError(
                f"{archive}: is an archive that cannot be unpacked here ({error}). Unpack it first."
            ) from error
        except OSError as error:
            raise LandscapeError(f"{archive}: cannot be unpacked: {error.strerror or error}") from error
        for sidecar in _sidecars_of_gzip(archive, files):
            shutil.copyfile(sidecar, root / sidecar.name)
        files = sorted(file for file in files if file.suffix.lower() in IMPORT_ENDINGS)
        if not files:
            raise LandscapeError(f"{archive}: holds no elevation file. Those end in: {' '.join(IMPORT_ENDINGS)}")
        asked = [file for file in files if layer.casefold() in file.relative_to(root).as_posix().casefold()]
        by_name = bool(layer and asked) and not (layer.isdecimal() and len(layer) < 3)  # which is a band's number
        return _likeliest(asked if by_name else files, root), by_name

    def _unpack(self, archive: Path, folder: Path, depth: int) -> list[Path]:
        files = []
        for name, size, opener in _members(archive):
            self._members += 1
            if self._members > MAX_MEMBERS:
                raise LandscapeError(f"{archive}: holds more than the limit of {MAX_MEMBERS:,} files")
            target = _safe_path(folder, name)
            if target is None or opener is None:
                continue
            self._count(archive, size, only_check=True)
            target.parent.mkdir(parents=True, exist_ok=True)
            with opener() as source, target.open("wb") as file:
                while chunk := source.read(2**22):
                    self._count(archive, len(chunk))
                    file.write(chunk)
            if not target.stat().st_size:
                continue
            if target.suffix.lower() not in ARCHIVE_ENDINGS:
                files.append(target)
            elif depth < 2:  # a zip of zipped tiles, or a tar in a gzip
                files += self._unpack(target, target.with_name(f"{target.name}.d"), depth + 1)
        return list(dict.fromkeys(files))

    def _count(self, archive: Path, size: int, *, only_check: bool = False) -> None:
        self._check_cancelled()
        if self._bytes + size > MAX_UNPACKED_BYTES:
            raise LandscapeError(
                f"{archive}: unpacks to more than the limit of {MAX_UNPACKED_BYTES / 2**30:g} GB. Unpack it first."
            )
        self._bytes += 0 if only_check else size


def _members(archive: Path) -> Iterator[tuple[str, int, Callable[[], Any] | None]]:
    """The name, stated size and opener of each. Links and folders have no opener."""
    with archive.open("rb") as file:
        head = file.read(4)
    if head.startswith(_ZIP):
        with zipfile.ZipFile(archive) as zipped:
            for entry in zipped.infolist():
                is_plain = not entry.filename.endswith("/") and entry.external_attr >> 28 != 0o12
                yield entry.filename, entry.file_size, partial(zipped.open, entry) if is_plain else None
    elif head.startswith(_GZIP):
        name = archive.stem if archive.suffix.lower() in ARCHIVE_ENDINGS else archive.name
        with gzip.open(archive) as packed:
            is_tar = packed.read(262)[257:] == b"ustar"
        yield f"{name}.tar" if is_tar else name, 0, partial(gzip.open, archive)
    else:
        with tarfile.open(archive, "r:") as tar:
            for member in tar:
                yield member.name, 0, partial(tar.extractfile, member) if member.isreg() else None


def _sidecars_of_gzip(archive: Path, files: list[Path]) -> list[Path]:
    """A gzip holds one file, so its header and its coordinate system lie beside the archive."""
    inner = archive.with_suffix("")
    if [file.name for file in files] != [inner.name] or archive.suffix.lower() != ".gz":
        return []
    found = world_file(inner), *(beside(inner, ending) for ending in (".hdr", ".sgrd", ".prj", ".aux.xml", ".json"))
    return [file for file in found if file]


def _safe_path(folder: Path, name: str) -> Path | None:
    """A place inside the folder, whatever the name. None for a file that no reader would open."""
    parts = [re.sub(r'[<>:"|?*\x00-\x1f]', "_", part).rstrip(". ") for part in re.split(r"[/\\]", name)]
    parts = [re.sub(r"(?i)^(con|prn|aux|nul|com\d|lpt\d)(\.|$)", r"_\g<0>", part) for part in parts if part]
    if not parts or parts[-1].startswith(".") or "__MACOSX" in parts:
        return None
    wanted = Path(parts[-1]).suffix.lower() in IMPORT_ENDINGS or _SIDECARS.search(parts[-1].lower())
    return folder.joinpath(*parts[-6:]) if wanted else None


def _likeliest(files: list[Path], root: Path) -> list[Path]:
    def rank(file: Path) -> tuple[bool, int, bool, bool]:
        kind = next((number for number, endings in enumerate(_LESS_LIKELY, 1) if file.suffix.lower() in endings), 0)
        name, folders = _GRID_SQUARE.sub("", file.stem), words_in(str(file.parent.relative_to(root)))
        is_other, among_others = (not _NOT_HEIGHTS.isdisjoint(words) for words in (words_in(name), folders))
        return is_other, kind, height_rank(name) is None, among_others

    best = min(map(rank, files))
    return [file for file in files if rank(file) == best]


@contextmanager
def _naming(archive: Path, folder: Path) -> Iterator[None]:
    """Makes messages name a file by its place in the archive, and not in the temporary folder."""
    try:
        yield
    except LandscapeError as error:
        error.args = (str(error).replace(f"{folder}{sep}", f"{archive.parent}{sep}"),)
        raise
