"""Seeded damage to what our own parsers read, and seeded tree photos. `LANDSCAPE_THOROUGH` tries many more."""

import os
import re
from contextlib import suppress

import numpy as np
import pytest
import shapely
from scipy import ndimage

from landscape_addon.core.arrangement.colors import read_palette
from landscape_addon.core.assets.plants import OwnTree
from landscape_addon.core.common.errors import LandscapeError, StepError
from landscape_addon.core.common.files import read_array
from landscape_addon.core.formats import write_grid
from landscape_addon.core.formats.number_scanner import scan_numbers
from landscape_addon.core.formats.photos import write_photo
from landscape_addon.core.formats.positions import read_positions
from landscape_addon.core.model.world import Terrain
from landscape_addon.core.stack.evaluate import evaluate
from landscape_addon.core.stack.recipe import load_recipe
from landscape_addon.core.steps.noise import Noise
from tests.core.formats.samples import WRITERS, asc, binary, hills, points_of, read, table, text
from tests.worlds import ROOT

THOROUGH = bool(os.environ.get("LANDSCAPE_THOROUGH"))
GROUND = hills(6, 7)
WORDS = [
    *(b"", b"0", b"-1", b"1e308", b"1e-320", b"nan", b"inf", b"9" * 30, b"9" * 5000, b"2147483648", b"0.5", b"1,5"),
    *(
        b'"',
        b"{",
        b"}",
        b"[",
        b"]",
        b"=",
        b",",
        b";",
        b"\n",
        b"\t",
        b"\0",
        b"\xff",
        b"#",
        b"x",
        b"lat",
        b"null",
        b"true",
    ),
    *("°".encode(), "٣".encode(), "²".encode(), b"\x1b[0m", b"depth (ft)", b"[]", b"{}", b'"a"'),
]


def damaged(content, rng):
    """With a few words replaced, bytes changed, or lines dropped or doubled."""
    for _ in range(rng.integers(1, 4)):
        way, words = rng.integers(5), list(re.finditer(rb"[\w.+-]+", content[:3000]))
        if way < 3 and words:
            word = words[int(rng.random() ** 2 * len(words))]
            content = (
                content[: word.start()]
                + WORDS[rng.integers(len(WORDS))]
                + content[word.end() if way else word.start() :]
            )
        elif way == 3 and content:
            at = rng.integers(len(content))
            content = content[:at] + bytes([rng.integers(256)]) + content[at + 1 :]
        else:
            lines = content.split(b"\n")
            at = int(rng.random() ** 2 * len(lines))
            content = b"\n".join(lines[:at] + lines[at : at + 1] * int(2 * rng.integers(2)) + lines[at + 1 :])
    return content


def terrain(path):
    assert np.isfinite(read(path)[0].heights).all()


def survey(path):
    assert np.isfinite(read_positions(path).places).all()


def exported(path):
    write_grid(path, GROUND, Terrain(GROUND, 5.0))
    return path


def saved(path):
    np.save(path, GROUND)
    return path


def with_settings(path):
    text(path.with_name("settings.json"), (ROOT / "tests/samples/engines/unity_settings1.json").read_text("utf-8"))
    return binary(path, hills(9, 9).astype("<u2"))


def sample(name):
    return lambda path: text(path, (ROOT / "tests/samples" / name).read_text("utf-8"))


_OWN = "grid.ASC points.xyz points.csv esri.bil envi.bsq saga.sdat surfer_text.grd world.png packed.zip points.las"
PARSERS = {name: (lambda path: WRITERS[path.name](path, GROUND), terrain) for name in _OWN.split()} | {
    "named.csv": (
        lambda path: text(
            path, "N;Lon;Lat;Depth (ft)\n" + table(np.c_[:42, points_of(GROUND) % 3000 / [100, 100, 1]], ";")
        ),
        terrain,
    ),
    "survey.csv": (
        lambda path: text(path, "x,y,kind,dbh\n" + "".join(f"{n}.5,{n * 7 % 11},fir,{n}\n" for n in range(14))),
        survey,
    ),
    "bare.csv": (lambda path: text(path, "".join(f"{n} {n}.5 {n * 7 % 11} fir\n" for n in range(14))), survey),
    "export.r16": (exported, terrain),
    "height.raw": (with_settings, terrain),
    "array.npy": (saved, lambda path: read_array(str(path))),
    "palette.json": (sample("palette1.json"), read_palette),
    "recipe.toml": (sample("format1.toml"), load_recipe),
}


@pytest.mark.parametrize("name", PARSERS)
def test_a_parser_gives_a_result_or_a_message(tmp_path, name):
    write, parse = PARSERS[name]
    parse(path := write(tmp_path / name))
    files = {file: file.read_bytes() for file in sorted(tmp_path.iterdir())}
    for seed in range(600 if THOROUGH else 20):
        rng = np.random.default_rng(seed)
        file = list(files)[rng.integers(len(files))]
        file.write_bytes(damaged(files[file], rng))
        try:
            with suppress(LandscapeError):
                parse(path)
        except Exception as error:
            error.add_note(f"seed {seed}, {file.name}: {file.read_bytes()[:400]!r}")
            raise
        file.write_bytes(files[file])


@pytest.mark.parametrize(("separator", "mark"), [(" ", "."), (",", "."), (";", ","), ("\t", ".")])
def test_the_compiled_scanner_agrees_with_python_or_declines(separator, mark):
    rng, accepted = np.random.default_rng(0), 0
    for trial in range(20_000 if THOROUGH else 400):
        numbers = rng.normal(size=(3, 3)) * 10.0 ** rng.integers(-8, 12)
        form = rng.choice([".2f", ".0f", "+.7e", ".20g", "9.3E"])
        content = "\n".join(separator.join(f"{n:{form}}".replace(".", mark) for n in row) for row in numbers).encode()
        found = scan_numbers(content := damaged(content, rng) if trial % 2 else content, separator, mark, in_rows=True)
        assert found is not None or trial % 2
        if found is not None:
            lines = [line for line in content.decode().split("\n") if line.strip(" \t")]
            rows = [line.split(None if separator == " " else separator) for line in lines]
            assert np.allclose(found, [[float(n.replace(mark, ".")) for n in row] for row in rows], rtol=1e-15, atol=0)
            accepted += trial % 2
    assert accepted > 5


@pytest.mark.parametrize("name", ["a.asc", "a.xyz", "a.csv"])
def test_a_long_text_gives_the_same_heights(tmp_path, name):
    ground = hills(200, 200) + np.float32(0.25)
    content = asc(ground) if name == "a.asc" else table(points_of(ground), " " if name == "a.xyz" else ";")
    assert np.array_equal(
        read(text(tmp_path / name, content.replace(".", ",") if name == "a.csv" else content))[0].heights, ground
    )


def tree_photo(seed):
    """A ragged crown on a trunk. The first 14 are round, and 13 has an outline that GEOS cannot triangulate."""
    rng, (y, x) = np.random.default_rng(seed), np.mgrid[:256, :256]
    grain = ndimage.gaussian_filter(rng.normal(size=(256, 256)), 2)
    grain /= grain.std()
    width, height, ragged, trunk = (100, 85, 0.14, 6) if seed < 14 else rng.uniform((8, 8, 0, 0), (150, 130, 0.6, 20))
    crown = np.hypot((x - 128) / width, (y - 105) / height) + ragged * grain < 0.9
    picture, light = np.zeros((256, 256, 4)), 1 + 0.3 * np.roll(grain, 40, 0)
    picture[(abs(x - 128) < trunk) & (y > 150) & (y < 250)] = 80, 60, 40, 255
    picture[crown] = np.dstack([60 * light, 110 * light, 45 * light, np.full_like(light, 255)])[crown]
    return np.floor(picture.clip(0, 255)) / 255


@pytest.mark.parametrize("seed", range(60) if THOROUGH else [13, 14, 15])
def test_a_tree_photo_gives_a_tree_or_a_message(tmp_path, seed):
    write_photo(path := tmp_path / "tree.png", tree_photo(seed))
    try:
        model = OwnTree(photo=str(path)).model()
    except LandscapeError as error:
        assert seed >= 14 and "tree.png" in str(error)
    else:
        assert all(len(level.vertices) and np.isfinite(level.vertices).all() for level in (model, *model.lighter))


def test_an_error_of_a_library_is_reported_on_its_step(monkeypatch):
    bow_tie = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    monkeypatch.setattr(Noise, "apply", lambda *_: bow_tie.intersection(shapely.Point(1, 1).buffer(1)))
    with pytest.raises(StepError, match=r"step 1 \(noise\): .*GEOSException"):
        evaluate([Noise()])
