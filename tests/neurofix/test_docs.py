"""The manual holds. `manual.py` runs its code blocks, with a local cache for PhysioNet and no place and route."""

import re
from collections import Counter

import pytest

from benchmarks import recordings
from neurofix.hdl.board import routing
from tests.neurofix.devices.unrouted import unrouted
from tests.neurofix.manual import BLOCK, ROOT, Reader
from tests.neurofix.test_spelling import FLAGS
from tests.physionet import fill_cache

PAGES = {page.name: page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), ROOT / "CONTRIBUTING.md"]}
GOES_ON_FROM = {
    **dict.fromkeys(["boards.md", "own-model.md"], "README.md"),
    **dict.fromkeys(["c-api.md", "ci.md", "export.md", "hardware.md"], "tutorial.md"),
}
OTHER_TOOLS_FLAGS = {"--gc-sections", "--lint-only"}


@pytest.fixture(scope="module")
def reader(tmp_path_factory):
    return Reader(tmp_path_factory.mktemp("manual"), real=not recordings.missing("eegmmidb"))


@pytest.mark.parametrize("name", PAGES)
def test_every_code_block_runs(name, reader, offline, monkeypatch):
    if any("physionet:" in PAGES[page].read_text() for page in (name, GOES_ON_FROM.get(name, name))):
        fill_cache(offline, [1, 7])
    monkeypatch.chdir(reader.folder)
    monkeypatch.setattr(routing, "route", unrouted)
    reader.follow(PAGES[name], after=PAGES.get(GOES_ON_FROM.get(name)))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    for page in PAGES.values():
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists() and (not anchor or anchor in anchors(target)), f"{page.name}: {path}#{anchor}"
    contents = PAGES["README.md"].read_text().partition("## Manual")[2]
    assert Counter(re.findall(r"docs/([\w-]+\.md)", contents)) == Counter(page.name for page in ROOT.glob("docs/*.md"))


def test_the_flags_and_benchmarks_that_the_prose_names_exist():
    for name, page in PAGES.items():
        assert set(re.findall(r"(?<![\w-])--[a-z][a-z-]*", page.read_text())) <= FLAGS | OTHER_TOOLS_FLAGS, name
        for package, module in re.findall(r"python -m (\w+)\.([a-z_]+)", page.read_text()):
            assert (ROOT / package / f"{module}.py").is_file(), name
