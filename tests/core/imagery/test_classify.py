import numpy as np
import pytest
import rasterio

from landscape_addon import api
from landscape_addon.cli import main
from landscape_addon.core.assets import aerial
from landscape_addon.core.common.archives import write_archive
from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.imagery.examples import read_examples
from landscape_addon.core.imagery.features import COUNT, features_of
from landscape_addon.core.imagery.smoothing import smooth
from landscape_addon.core.model.step import Context
from landscape_addon.core.stack.recipe import step_from_table
from tests.aerials import SAMPLES, fields, level, northern, save
from tests.worlds import run, shaped

NAMES = ["crops", "scrub", "water"]
PHOTO, TRUTH = fields()
GROUND = {"type": "noise", "resolution": 16, "size": 128.0, "height": 0.1}


@pytest.fixture
def table(tmp_path):
    photo, labels = save(tmp_path / "photo.png", PHOTO), save(tmp_path / "labels.png", northern(TRUTH))
    return {"type": "classify", "photo": photo, "labels": labels, "classes": NAMES}


def classes(table, world=None):
    return run(world or level(), table)[0].maps["class"]


def right(found, truth=TRUTH):
    """In the half that has no labels."""
    return np.mean(found[64:] == truth[64:])


@pytest.mark.parametrize("smoothing", ["bilateral", "gaussian", "majority", "none"])
def test_classes_of_one_colour_are_told_apart_by_texture(table, smoothing):
    maps = run(level(), table | {"smoothing": smoothing})[0].maps
    assert right(maps["class"]) > 0.95
    assert np.allclose(sum(maps[f"class_{name}"] for name in NAMES), 1, atol=1e-4)


def test_slope_and_near_infrared_tell_apart_what_looks_alike(table, tmp_path):
    truth = 1 + (np.indices((128, 128))[1] >= 64).astype(np.uint8)
    table |= {"labels": save(tmp_path / "halves.png", northern(truth)), "classes": []}
    plain = np.full((3, 128, 128), 90, np.uint8)
    table["photo"] = save(tmp_path / "plain.png", plain)
    assert right(classes(table), truth) < 0.6
    assert right(classes(table, shaped(lambda x, y: np.maximum(x, 0), size=128.0)), truth) > 0.97
    table["photo"] = save(tmp_path / "infrared.tif", np.concatenate([plain, 100 * truth[None]]), photometric="RGB")
    assert right(classes(table), truth) > 0.99


@pytest.mark.parametrize("bands", [PHOTO[1], PHOTO.astype(np.uint16) * 16], ids=["grey", "16-bit"])
def test_other_kinds_of_photo_are_classified(table, tmp_path, bands):
    assert right(classes(table | {"photo": save(tmp_path / "other.tif", bands)})) > 0.9


def test_features_do_not_depend_on_where_the_photo_is_cut_into_tiles():
    bands = np.random.default_rng(0).integers(256, size=(3, 40, 640), dtype=np.uint8)
    whole, part = features_of(bands), features_of(bands[..., 200:480])
    assert whole.own.shape[2] + whole.around.shape[2] == COUNT == 88
    assert np.abs(whole.around[:, 70:100].astype(int) - part.around[:, 20:50]).max() <= 1


def test_strokes_label_and_erase_and_reuse_the_features(table):
    strokes = [{"label": n, "radius": 20.0, "points": [[x, 50], [x, 20]]} for n, x in ((1, -42), (2, 2), (3, 45))]
    table |= {"labels": "", "strokes": strokes}
    assert right(classes(table)) > 0.93
    studied = aerial.study(table["photo"], level().terrain, None, Context())
    world, notes = run(level(), table | {"strokes": [*strokes, strokes[2] | {"label": 0}]})
    assert world.maps["class"].max() == 2 and "Left out for having no labels: water." in notes
    assert aerial.study(table["photo"], level().terrain, None, Context()) is studied


def test_shares_and_costs_decide_what_the_photo_cannot(table, tmp_path):
    table["photo"] = save(tmp_path / "plain.png", np.full((128, 128), 90, np.uint8))

    def only(**options):
        return np.unique(classes(table | {"classes": [{"name": name, **options.get(name, {})} for name in NAMES]}))

    assert only(crops={"share": 60}) == 1 and only(water={"share": 60}) == 3
    assert only(water={"share": 60, "costs": {"crops": 9, "scrub": 9}}) != 3


@pytest.mark.parametrize("method", ["bilateral", "gaussian", "majority"])
def test_a_speck_survives_only_in_a_class_with_a_small_footprint(method):
    def speck(sigma):
        grid = np.zeros((40, 40), np.float32)
        grid[19:22, 19:22] = 1
        grids = [grid, 1 - grid]
        smooth(grids, method, [sigma, 3.0], np.zeros((3, 40, 40), np.uint8))
        return grids[0][20, 20]

    assert speck(0.5) > 0.5 > speck(3.0)


def test_bilateral_smoothing_stops_at_the_photos_edges():
    strip = np.zeros((40, 40), np.float32)
    strip[:, 19:21] = 1
    for method, kept in ("bilateral", True), ("gaussian", False):
        grids = [strip.copy(), 1 - strip]
        smooth(grids, method, [4.0, 4.0], np.stack([strip * 200] * 3).astype(np.uint8))
        assert (grids[0][20, 20] > 0.5) == kept


def test_labels_of_another_size_are_scaled_if_they_can_be(table, tmp_path):
    world, notes = run(level(), table | {"labels": save(tmp_path / "half.png", northern(TRUTH)[::2, ::2])})
    assert right(world.maps["class"]) > 0.95 and "64 × 64 pixels and the photo 128 × 128" in notes[0]


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (TRUTH[:50], "128 × 50 pixels and the photo 128 × 128"),
        (TRUTH * (TRUTH == 2), "only the class 'scrub'"),
        (TRUTH * 0, "nothing on the photo is labelled"),
        (PHOTO, "has colours, not class numbers"),
        (PHOTO[0], "hard brush"),
        (TRUTH / np.float32(2), "must be whole"),
    ],
)
def test_bad_labels_are_refused(table, tmp_path, labels, message):
    with pytest.raises(LandscapeError, match=message):
        classes(table | {"labels": save(tmp_path / "bad.tif", labels)})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"classes": ["a", "A"]}, "twice"),
        ({"classes": ["../a"]}, "classes"),
        ({"classes": [{"name": "a", "shares": 3}]}, "unknown key 'shares'"),
        ({"classes": [{"name": "a", "costs": {"b": 2}}]}, "cost for 'b'"),
        ({"strokes": [{"label": 1, "points": [[0, 0]]}]}, "no 'radius'"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(LandscapeError, match=message):
        step_from_table({"type": "classify", **settings})


def test_a_classifier_is_saved_reused_and_extended(table, tmp_path):
    two = table | {"labels": save(tmp_path / "two.png", TRUTH * (TRUTH < 3)), "classes": NAMES[:2]}
    api.save_recipe([GROUND, two], tmp_path / "recipe.toml")
    saved = str(tmp_path / "fields.npz")
    assert main(["build", str(tmp_path / "recipe.toml"), "-o", str(tmp_path / "out"), "--save-classifier", saved]) == 0
    with rasterio.open(tmp_path / "out" / "maps" / "class.tif") as written:
        assert np.mean((written.read(1) == TRUTH)[TRUTH < 3]) > 0.95

    bands, truth = fields(seed=1, flip=True)
    other = {"type": "classify", "photo": save(tmp_path / "other.png", bands), "classifier": saved}
    assert np.mean((classes(other) == truth)[truth < 3]) > 0.85
    water = save(tmp_path / "water.png", northern(truth == 3).astype(np.uint8))
    maps = run(level(), other | {"classes": ["water"], "labels": water})[0].maps
    assert right(1 + np.argmax([maps[f"class_{name}"] for name in NAMES], axis=0), truth) > 0.85


def test_a_classifier_of_format_1_still_knows_its_classes(table):
    found = classes({"type": "classify", "photo": table["photo"], "classifier": str(SAMPLES / "classifier1.npz")})
    assert right(found) > 0.9


def test_damaged_pickled_and_newer_classifiers_are_refused(tmp_path):
    path, sample = tmp_path / "bad.npz", SAMPLES / "classifier1.npz"
    arrays = {name: values for name, values in np.load(sample).items() if name not in ("kind", "format")}
    for write, message in (
        (lambda: path.write_bytes(sample.read_bytes()[:-300]), "not a classifier file"),
        (lambda: np.savez(path, kind="classifier", format=1, names=np.array([{}])), "not a classifier file"),
        (lambda: write_archive(path, "weights", 1, arrays), "not a classifier file"),
        (lambda: np.savez(path, kind="classifier", format=2), "has format 2"),
        (lambda: write_archive(path, "classifier", 1, arrays | {"labels": arrays["labels"][1:]}), "damaged"),
    ):
        write()
        with pytest.raises(LandscapeError, match=message):
            read_examples(path)
