from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from landscape_addon.core.grid.splitting import covering
from landscape_addon.core.processes.packing import pack, unpack
from tests.worlds import run, shaped

HILL = shaped(lambda x, y: 60 * np.sin(x / 170) * np.cos(y / 210), samples=32, size=960.0)
LINE = np.linspace([-300, -200], [300, 250], 400)
ACROSS = np.array([-0.6, 0.8])


def ditched(world=HILL):
    """A ditch 3 m wide and 1 m deep along LINE."""
    world = world.refined(LINE, 3.0, 0.5)
    points = world.inset_points()
    inside = np.clip(1 - (np.abs((points[:, :2] - LINE[0]) @ ACROSS) / 1.5) ** 2, 0, 1) * (np.abs(points[:, 0]) < 290)
    return world.with_inset(points[:, 2] - inside, {"water": inside > 0})


def ditch_depth(world, middle=(0, 0)):
    line = LINE[150:250] - middle
    return (world.height_at(line + 2.5 * ACROSS) + world.height_at(line - 2.5 * ACROSS)) / 2 - world.height_at(line)


discs = st.lists(
    st.tuples(st.floats(-2, 10), st.floats(-2, 13), st.floats(0, 1.2), st.floats(0.05, 2)), min_size=1, max_size=4
)


@settings(deadline=None, max_examples=60)
@given(discs, discs)
def test_faces_tile_the_cells_without_cracks(first, second):
    tree = None
    for rows in map(np.array, (first, second)):
        tree = covering((9, 12), rows[:, :2], rows[:, 2], rows[:, 3], tree)
    if tree is None:
        return
    faces = [face for group in tree.faces() for face in group.tolist()]
    sides = Counter((face[at - 1], face[at]) for face in faces for at in range(len(face)))
    assert set(sides.values()) == {1}
    for one, other in sides:
        if (other, one) not in sides:  # an open side is a whole side of a cell, or on the terrain's edge
            ends = tree.places[[one, other]]
            assert (ends % 1 == 0).all() or ((ends == 0).all(axis=0) | (ends == (8, 11)).all(axis=0)).any()
    rings = [tree.places[face].astype(float) for face in faces]
    areas = [(ring[:, 0] @ np.roll(ring[:, 1], -1) - ring[:, 1] @ np.roll(ring[:, 0], -1)) / 2 for ring in rings]
    assert min(areas) > 0
    assert sum(areas) == pytest.approx(len(tree.roots))
    for row, col, _, spacing in first + second:
        covered, leaves, *_ = tree.locate(np.array([[row, col]]))
        if 0 <= row < 8 and 0 <= col < 11:
            assert len(covered)
            assert np.ptp(tree.places[tree.corners[leaves[0]], 0]) <= spacing * 1.001


def test_a_narrow_ditch_is_crisp_on_wide_cells():
    world = ditched()
    assert ditch_depth(world) == pytest.approx(1, abs=0.06)
    assert not world.is_dry(LINE[20:-20]).any()
    assert world.is_dry(LINE + 2.5 * ACROSS).all()
    assert not world.is_dry(LINE[20:-20] + 2.5 * ACROSS, radius=3).any()
    assert (world.map("water")[tuple(np.rint(world.terrain.to_cells(LINE[20:-20])).astype(int).T)] == 1).mean() > 0.97


def test_heights_are_continuous_and_meet_every_vertex():
    world = ditched()
    points = world.inset_points()
    assert world.height_at(points) == pytest.approx(points[:, 2], abs=1e-3)
    for start in LINE[100::60]:
        assert np.abs(np.diff(world.height_at(start + np.arange(-90, 90, 0.01)[:, None] * ACROSS))).max() < 0.02


def test_new_vertices_follow_the_curve_of_the_ground_not_its_facets():
    x, y, z = HILL.refined(LINE, 3.0, 0.5).inset_points().T
    truth = 60 * np.sin(x / 170) * np.cos(y / 210)
    assert np.abs(z - truth).max() < 0.1 * np.abs(HILL.height_at(np.column_stack([x, y])) - truth).max()


def test_a_second_inset_keeps_the_first():
    first = ditched()
    second = first.refined(np.array([[10.0, 20.0]]), 25.0, 0.2)
    points = first.inset_points()
    assert second.height_at(points) == pytest.approx(points[:, 2], abs=1e-3)
    assert not second.is_dry(LINE[20:-20]).any()


@pytest.mark.parametrize(
    ("table", "middle"),
    [
        ({"type": "resample", "resolution": 100}, (0, 0)),
        ({"type": "resample", "resolution": 20}, (0, 0)),
        ({"type": "crop", "center": [30, 60], "width": 480, "length": 480}, (30, 60)),
        ({"type": "sculpt", "offsets": np.full((4, 4), 7.0)}, (0, 0)),
    ],
)
def test_later_steps_keep_the_detail(table, middle):
    world, _ = run(ditched(), table)
    assert ditch_depth(world, middle) == pytest.approx(1, abs=0.12)
    assert not world.is_dry(LINE[150:250] - middle).any()
    assert world.is_dry(LINE[150:250] - middle + 3 * ACROSS).all()


def test_size_follows_the_line_and_not_its_bounds():
    world = shaped(lambda x, y: 0, samples=2048, size=4096.0)
    line = np.linspace([-2000, -2000], [2000, 2000], 3000)
    assert len(world.refined(line, 3.0, 0.5).inset_points()) < 0.08 * 2048**2


def test_insets_pass_to_blender_whole(tmp_path):
    pack(ditched(), tmp_path / "world")
    assert np.array_equal(ditch_depth(unpack(tmp_path / "world")), ditch_depth(ditched()))
