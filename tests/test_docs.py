import re
import tomllib

import pytest

from landscape_addon.core.stack.evaluate import evaluate
from landscape_addon.core.stack.recipe import steps_from_tables
from landscape_addon.core.steps import STEPS
from tests.core.steps.test_every_step import assert_keeps_to_its_declaration, everything
from tests.worlds import HILLS, ROOT, build
from tools import reference

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_the_step_reference_is_up_to_date():
    assert reference.PAGE.read_text(encoding="utf-8") == reference.page(), "run: python3 build.py docs"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in PAGES[0].read_text(encoding="utf-8")] == []


def test_the_methods_name_modules_that_exist():
    rows = [row.split("|") for row in (ROOT / "docs" / "methods.md").read_text(encoding="utf-8").splitlines()]
    names = [name for row in rows if len(row) > 3 for name in re.findall(r"`([^`]+)`", row[2])]
    assert names and [name for name in names if not (ROOT / "landscape_addon" / "core" / f"{name}.py").exists()] == []


def test_the_credits_name_every_bundled_library():
    pins = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("requirements/bundle-*.txt"))
    page = (ROOT / "docs" / "credits.md").read_text(encoding="utf-8")
    assert [name for name in re.findall(r"^([\w-]+)==", pins, re.MULTILINE) if name not in page] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_recipes_on_a_page_can_be_read(page):
    blocks = re.findall(r"```toml\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    for tables in (tomllib.loads(block).get("step", []) for block in blocks):
        assert [step.type for step in steps_from_tables(tables)] == [table["type"] for table in tables]


@pytest.fixture
def example_steps(monkeypatch):
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    for code in re.findall(r"```python\n(.*?)```", page.split("## Adding a step")[1].split("\n## ")[0], re.DOTALL):
        names = {"__package__": "landscape_addon.core.steps"}
        exec(code, names)
        step = names[re.search(r"class (\w+)", code)[1]]
        monkeypatch.setitem(STEPS, step.type, step)


def test_the_example_step_that_writes_a_map_works(example_steps):
    ground, filled = build(HILLS).terrain, build(HILLS, {"type": "fill", "depth": 30.0})
    assert filled.terrain.span[0] == pytest.approx(ground.span[0] + 30)
    assert filled.map("fill") == pytest.approx(filled.terrain.heights - ground.heights, abs=1e-4)
    rocks = build(HILLS, {"type": "fill"}, {"type": "boulders", "mask": "fill"}).instances[0]
    assert len(rocks) > 3 and rocks.positions[:, 2].max() < ground.span[0] + 0.21 * ground.relief


def test_the_example_steps_that_carve_water_and_place_things_work(example_steps):
    world = build(HILLS, {"type": "canal"}, {"type": "boulders"})
    assert world.map("water").max() > 0.9 and "Water" in world.surfaces
    assert len(world.instances[-1]) > 50 and world.is_dry(world.instances[-1].positions).all()
    road = {"type": "road", "follow": True, "strokes": [[[0, -200], [0, 200]]]}
    notes = evaluate(steps_from_tables([{**HILLS, "height": 15.0}, road, {"type": "canal"}])).reports[2].notes
    assert [note.move_before for note in notes if "road" in note.text] == [1]


@pytest.mark.parametrize("name", ["fill", "boulders", "canal"])
def test_the_example_steps_keep_to_their_declarations(example_steps, name):
    assert_keeps_to_its_declaration(STEPS[name](), everything())


def test_the_architecture_names_files_that_exist():
    names = re.findall(r"`([\w/]+\.py)`", (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8"))
    files = [path.as_posix() for folder in ("landscape_addon", "tests") for path in (ROOT / folder).rglob("*.py")]
    assert {name for name in names if not any(file.endswith(f"/{name}") for file in files)} == set()
