import re
import tomllib

import pytest

from landscape_addon.core.stack.recipe import steps_from_tables
from landscape_addon.core.steps import STEPS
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


def test_the_example_step_works_from_a_recipe(monkeypatch):
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    names = {"__package__": "landscape_addon.core.steps"}
    exec(re.search(r"## Adding a step.*?```python\n(.*?)```", page, re.DOTALL)[1], names)
    monkeypatch.setitem(STEPS, "lift", names["Lift"])
    ground = build(HILLS).terrain
    for table, rise in ({"by": 5.0}, 5), ({}, ground.cell_size):
        assert build(HILLS, {"type": "lift", **table}).terrain.heights == pytest.approx(ground.heights + rise)


def test_the_architecture_names_files_that_exist():
    names = re.findall(r"`([\w/]+\.py)`", (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8"))
    files = [path.as_posix() for folder in ("landscape_addon", "tests") for path in (ROOT / folder).rglob("*.py")]
    assert {name for name in names if not any(file.endswith(f"/{name}") for file in files)} == {"core/steps/lift.py"}
