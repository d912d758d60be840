import re

import pytest

from app.system.cart import Settings
from hal.drivers import profile as profiles
from hal.files import toml
from procedures.metrology.budget import Budget
from tests.manual.pages import PAGES, ROOT, blocks, name_of


@pytest.mark.parametrize(
    ("page", "schema"), [("jobs", Budget), ("station", Settings), ("profiles", profiles.Profile)]
)
def test_the_files_shown_are_valid(tmp_path, page, schema):
    shown = blocks(f"docs/{page}.md", "toml")
    assert shown
    for text in shown:
        (tmp_path / "shown.toml").write_text(text, "utf-8")
        assert toml.load(tmp_path / "shown.toml", schema).format == 1


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8"))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    broken = []
    for page in PAGES:
        for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{name_of(page)}: {path}#{anchor}")
    assert not broken, "\n".join(broken)


def test_every_page_is_linked_from_another():
    linked = {
        (page.parent / path).resolve()
        for page in PAGES
        for path in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    }
    assert [name_of(page) for page in PAGES if page not in linked] == []


def test_every_profile_is_listed():
    page = (ROOT / "docs/instruments.md").read_text("utf-8")
    assert [name for name in profiles.shipped() if f"`{name}`" not in page] == []


def effects(page, names):
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in page.read_text("utf-8").splitlines()]
    return [
        (re.findall(r"\d[\d.]*", row[0]), names.index(row[2])) for row in rows if row[2:] and row[2] in names
    ]


METHODS = [page for page in PAGES if page.parent.name == "methods" and ".zh" not in page.name]


@pytest.mark.parametrize(
    "page", [one for one in METHODS if "## Checks" in one.read_text("utf-8")], ids=name_of
)
def test_a_method_lists_the_same_checks_in_chinese(page):
    english = effects(page, ["refuses", "needs a reason", "is stated"])
    assert english
    assert effects(page.with_suffix(".zh.md"), ["拒绝", "须说明原因", "证书注明"]) == english


def test_every_method_has_a_chinese_page():
    assert [name_of(page) for page in METHODS if not page.with_suffix(".zh.md").exists()] == []
