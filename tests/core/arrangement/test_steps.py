import json
from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy.spatial import cKDTree

from landscape_addon.core.arrangement import colors
from landscape_addon.core.arrangement.layout import Layout, circle, joined
from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.formats.positions import read_positions
from landscape_addon.core.model.step import Context
from landscape_addon.core.model.world import Feature
from landscape_addon.core.painting.populating import layout_of, populated
from landscape_addon.core.stack.recipe import step_from_table
from tests.arrangements import ROCK, SHRUB, clustered, color_of, overlaps, regular, spacing, square
from tests.worlds import ROOT, run, shaped

FLAT = shaped(lambda x, y: 0, samples=100, size=300.0)
SAMPLE = ROOT / "tests" / "samples" / "palette1.json"


def like(tmp_path, text, world=FLAT, **keys):
    (path := tmp_path / "plot.csv").write_text(text)
    world, notes = run(world, {"type": "scatter_like", "example": str(path), "species": "rock", **keys})
    return layout_of(world), notes


def with_lake(world):
    return world.with_maps({"water": np.tile(np.abs(world.terrain.xs) < 20, (100, 1))})


def test_a_survey_fills_an_outline_by_its_mask_and_keeps_off_water(tmp_path):
    rows = [f"{x + 5e5},{y + 4e6},{'stone' if n % 4 else 'boulder'}" for n, (x, y) in enumerate(regular())]
    world = with_lake(FLAT).with_maps({"half": np.tile(np.where(FLAT.terrain.xs < 0, 1, 0.5), (100, 1))})
    keys = {"example_size": [100, 100], "outline": [square(240, (0, 0)).tolist()], "mask": "half"}
    things, _ = like(tmp_path, "\n".join(["x,y,kind", *rows]), world, **keys)
    assert np.abs(things.places).max() <= 120 and np.abs(things.places[:, 0]).min() > 20
    counts = [(things.places[:, 0] * side > 0).sum() for side in (-1, 1)]
    assert counts == pytest.approx([2.4 * len(rows), 1.2 * len(rows)], rel=0.15)
    assert {kind.name: n / len(things) for kind, n in zip(things.kinds, things.counts, strict=True)} == pytest.approx(
        {"stone": 0.75, "boulder": 0.25}, abs=0.02
    )


def test_tiny_examples_give_something_sensible(tmp_path):
    two, _ = like(tmp_path, "x,y\n0,0\n20,0\n")
    assert spacing(two.places) == pytest.approx(20, rel=0.25)
    for text in "x,y\n5,5\n", "x,y\n5,5\n5,5\n5,5\n":
        things, _ = like(tmp_path, text, example_size=[50, 50])
        assert len(things) == pytest.approx(36 * text.count("5,5"), rel=0.1)


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        ("x,y\n5,5\n5,5\n", {}, "lie in one place.*example_size"),
        ("x,y\n", {}, "no rows"),
        ("a,b\n1,2\n", {}, "no columns named x and y"),
        ("x,y\n1,2\n3,oak\n", {}, "line 3 has 'oak'"),
        ("x,y\n1,2\n3,inf\n", {}, "line 3"),
        ("x,y\n1,5,2,5\n", {}, "line 2 has 4 fields"),
        ("x,y\n0,0\n90,9\n", {"example_size": [10, 10]}, "span 90 × 9 m"),
        ("x,y\n0,0\n0.01,0.01\n", {}, "the limit is"),
    ],
)
def test_a_bad_survey_is_named_with_its_fault(tmp_path, text, keys, cause):
    with pytest.raises(LandscapeError, match=cause):
        like(tmp_path, text, **keys)


@pytest.mark.parametrize(
    "data",
    [
        "Plot 4\n\nSpecies;X (m);Y (m)\nÖl;1,5;2\noak;3;4,25\n".encode("utf-16"),
        b'\xef\xbb\xbf"","x","y","marks"\r\n"1",1.5,2,"\xc3\x96l"\r\n"2",3,4.25,"oak"\r\n,,,\r\n',
        "1.5\t2\tÖl\n3\t4.25\toak".encode(),
    ],
)
def test_a_survey_reads_the_same_however_it_was_saved(tmp_path, data):
    (path := tmp_path / "plot.csv").write_bytes(data)
    table = read_positions(path)
    assert table.places.tolist() == [[1.5, 2], [3, 4.25]] and table.kinds == ["Öl", "oak"]


@pytest.mark.parametrize(("encoding", "name"), [("gbk", "松树"), ("cp1251", "ель"), ("cp1252", "Föhre")])
def test_kinds_in_a_legacy_encoding_are_warned_of(tmp_path, encoding, name):
    def warnings(text):
        (path := tmp_path / "plot.csv").write_bytes(text.encode(encoding))
        step_from_table({"type": "scatter_like", "example": str(path)}).run(FLAT, context := Context())
        return [note.text for note in context.notes if note.warning]

    (warning,) = warnings(f"x,y,kind\n0,0,oak\n30,40,{name}\n")
    assert "plot.csv" in warning and "line 3" in warning and "UTF-8" in warning
    assert warnings(f"{name}\nx,y,kind\n0,0,oak\n30,40,fir\n") == []


def test_the_first_palette_format_stays_readable_and_is_written_back_alike():
    (color,) = colors.read_palette(SAMPLE)
    assert [kind.name for kind in color.layout.kinds] == ["boulder", "pebble"] and color.path_width == 0
    assert color.layout.rows[0].tolist() == [5, 5, 0.5, 1.2, 0] and not color.is_influenced(
        color.layout.kinds[1], "slope"
    )
    assert json.loads(colors.to_text(color)) == json.loads(SAMPLE.read_text())
    world, _ = run(FLAT, {"type": "scatter_like", "example": str(SAMPLE), "color": "shore"})
    assert [len(group) for group in world.instances] == pytest.approx([165, 110], rel=0.06)
    assert len(colors.built_in()) >= 5


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"format":1', '"format":2', "has format 2"),
        ('"window"', '"door"', "no 'window' in colour 1"),
        ("0.5,1.2]", "0.5,NaN]", "'points' must be"),
        ("0.5,1.2]", "0.5,0]", "scale of 'boulder'"),
        ('"footprint":1.0', '"footprint":"1"', "'footprint' must be a number"),
        ('"kinds":[', '"kinds":[3,', "fault in colour 1"),
        ("]}", "]", "is not a palette"),
    ],
)
def test_a_damaged_palette_is_named_with_its_fault(tmp_path, old, new, cause):
    (path := tmp_path / "bad.json").write_text(SAMPLE.read_text().replace(old, new, 1))
    with pytest.raises(LandscapeError, match=f"bad.json: .*{cause}"):
        colors.read_palette(path)


def arranged(rule, stroke, world=FLAT, **keys):
    table = {"type": "arrange", "rule": rule, "strokes": [np.asarray(stroke).tolist()], "species": "rock", "jitter": 0}
    return layout_of(run(world, table | {"spacing": 10.0} | keys)[0])


def test_a_grid_runs_along_its_outline_and_leaves_out_the_lake():
    turn = np.array([[0.8, 0.6], [-0.6, 0.8]])
    outline = square(1, (0, 0)) * (201, 61) @ turn
    places = arranged("grid", outline, row_spacing=20.0).places @ turn.T
    assert len(places) == 60 and np.unique(places[:, 1].round(6)).tolist() == [-20, 0, 20]
    assert np.abs(arranged("grid", outline, with_lake(FLAT)).places[:, 0]).min() > 20


def test_a_cluster_is_densest_in_its_heart():
    places = arranged("cluster", circle(np.zeros(2), 100), spacing=5.0).places
    radii = np.hypot(*places.T)
    assert radii.max() < 100 and (radii < 40).sum() / 40**2 > 3 * (radii > 80).sum() / (100**2 - 80**2)
    assert cKDTree(places).query(places, [2])[0].min() >= 5


def test_things_stand_along_a_line_or_beside_it_and_face_it():
    line = [(-50, 0), (50, 0)]
    assert arranged("along", line).places.tolist() == [[x, 0] for x in range(-50, 51, 10)]
    houses = arranged("beside", line, species="cabin", spacing=25.0, offset=12.0)
    assert len(houses) == 10 and np.cos(houses.rows[:, 2]) == pytest.approx(houses.places[:, 1] / 12)
    assert (arranged("beside", line, side="left").places[:, 1] > 0).all()
    with pytest.raises(LandscapeError, match="Stroke 1 is not used: the outline encloses no ground"):
        arranged("grid", line)


@pytest.fixture(scope="module")
def peopled():
    rocks, pebbles = regular(160.0, 9.0) - 80, clustered(160.0) - 80
    pebbles = pebbles[(cKDTree(rocks).query(pebbles)[0] > 1.5) & (cKDTree(pebbles).query(pebbles, 2)[0][:, 1] > 0.5)]
    return populated(FLAT, joined([Layout.of(ROCK, rocks, 1.0, 3.0), Layout.of(SHRUB, pebbles, 2.0, 2.0)]), Context())


def resized(world, **keys):
    return run(world, {"type": "resize_layout", "outline": [square(160, (0, 0)).tolist()], **keys})[0]


@pytest.mark.parametrize("area", [0.5, 2.0])
def test_resizing_keeps_shares_spacing_and_sizes_without_overlaps(peopled, area):
    before, after = layout_of(peopled), layout_of(resized(peopled, area=area))
    assert overlaps(before) == overlaps(after) == 0 and np.abs(after.places).max() <= 80 * area**0.5
    for kind in ROCK, SHRUB:
        old, new = before.only(kind), after.only(kind)
        assert len(new) == pytest.approx(area * len(old), rel=0.02)
        assert spacing(new.places) == pytest.approx(spacing(old.places), rel=0.1)
        assert new.rows[:, 3] == pytest.approx(old.rows[0, 3], rel=0.002)


def test_a_group_moves_as_one_into_a_free_form_outline(peopled):
    group, target = circle(np.array([30.0, 20]), 22), circle(np.zeros(2), 75)
    before, after = layout_of(peopled), layout_of(resized(peopled, groups=[group.tolist()], target=[target.tolist()]))
    assert np.hypot(*after.places.T).max() <= 75 and len(after) == pytest.approx(
        len(before) * np.pi * 75**2 / 160**2, rel=0.03
    )
    members, tree = before.places[shapely.contains_xy(shapely.Polygon(group), before.places)], cKDTree(after.places)
    assert len(members) > 10 and any(tree.query(members - members[0] + place)[0].max() < 1e-6 for place in after.places)


def test_attraction_inserts_near_the_named_kind():
    rocks = np.array([[-50.0, -50], [40, 30], [-30, 55]])
    pebbles = np.random.default_rng(0).uniform(-80, 80, (200, 2))
    world = populated(FLAT, joined([Layout.of(ROCK, rocks), Layout.of(SHRUB, pebbles)]), Context())

    def near(**keys):
        things = layout_of(resized(world, **keys))
        return (cKDTree(things.only(ROCK).places).query(things.only(SHRUB).places)[0] < 25).sum()

    assert near(attract="pebble > rock") > 1.5 * near()
    with pytest.raises(LandscapeError, match="Did you mean 'rock'"):
        near(attract="pebble > rocks")


def test_a_river_bends_along_with_its_bed_and_its_water(peopled):
    course = lambda x: 40 + 12 * np.sin(x / 30)  # noqa: E731
    xs, (x, y) = np.linspace(-148, 148, 100), np.meshgrid(FLAT.terrain.xs, FLAT.terrain.ys)
    bed = np.exp(-(((y - course(x)) / 8) ** 2))
    world = peopled.with_heights(-3 * bed).with_maps({"water": bed > 0.6})
    world = type(world)(**{**vars(world), "features": (Feature("contact", np.column_stack([xs, course(xs), 0 * xs])),)})
    after = resized(world, area=1.8)
    river = after.features[0].points
    assert river[np.abs(river[:, 0]) < 80, 1].mean() > 46 and np.abs(river[[0, -1], 0]).min() > 146
    assert (after.height_at(river) < -2.5).all() and not after.is_dry(river).any()
    assert after.is_dry(layout_of(after).places).all()
    assert resized(world, area=1.8, bend=False).features[0] is world.features[0]


def test_a_colour_with_paths_lays_roads_that_its_things_line_also_when_resized():
    xs = np.arange(4.0, 100, 8)
    rows = [np.column_stack([xs, 50 + side * (10 + xs % 3)]) for side in (1, -1)]
    color = color_of(*rows, lines={"road": (np.array([[-20.0, 50], [120, 50]]),)}, path_width=3.0)
    world, _ = run(
        FLAT, {"type": "scatter_like", "color": colors.to_text(color), "outline": [square(120, (0, 0)).tolist()]}
    )
    roads = shapely.MultiLineString([one.points[:, :2] for one in world.features if one.kind == "road"])
    gaps = shapely.distance(shapely.points(layout_of(world).places), roads)
    assert roads.length > 80 and len(gaps) > 15 and (np.abs(gaps - 11) < 3).all()

    after = run(world, {"type": "resize_layout", "outline": [square(120, (0, 0)).tolist()]})[0]
    longer, things = [one.points[:, :2] for one in after.features if one.kind == "road"], layout_of(after)
    assert shapely.MultiLineString(longer).length > 1.1 * roads.length and len(things) > 1.9 * len(gaps)
    assert (after.map_at("road", np.vstack(longer)) > 0.5).mean() > 0.95 and after.is_vacant(things.places).all()


def test_the_sea_still_reaches_the_horizon_after_a_road_has_been_bent(peopled):
    island = peopled.with_heights(0.2 * (140 - np.hypot(*np.meshgrid(FLAT.terrain.xs, FLAT.terrain.ys))))
    world = run(island, {"type": "sea", "level": 0})[0]
    road = Feature("road", np.array([[-90.0, 40, 0], [90, 40, 0]]), {"width": 3.0, "bridge": False})
    after = resized(replace(world, features=(road,)), area=1.3)
    assert after.features[0] is not road
    assert after.surfaces["Sea"].vertices.max() == world.surfaces["Sea"].vertices.max() > 5000
