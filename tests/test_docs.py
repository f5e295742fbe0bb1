"""The manual's code runs, its links resolve, and it covers the public names."""

import importlib
import inspect
import re
from pathlib import Path

import pytest

from benchmarks import tables

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MODULES = [
    *(
        f"superlearn{m}"
        for m in ("", ".learners", ".screeners", ".plots", ".exceptions", ".toolkit")
    ),
    *(f"orthocate{m}" for m in ("", ".weights", ".datasets", ".metrics", ".plots", ".exceptions")),
]


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.usefixtures("close_figures")
@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::DeprecationWarning:(distributed|dask)"
)
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name
)
def test_every_code_block_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for language, code in blocks(page):
        if language == "sh":  # .ci/run runs the one, and test_study.py the other's module
            assert re.fullmatch(r"pip install \S+ && python -m (orthocate|pytest -n 2)\n", code)
        else:
            assert language == "python"
            exec(compile(code, str(page), "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("name", MODULES)
def test_every_public_name_has_a_docstring_and_is_in_the_reference(name):
    module, reference = importlib.import_module(name), (ROOT / "docs" / "api.md").read_text("utf-8")
    for public in module.__all__:
        item = getattr(module, public)
        assert inspect.ismodule(item) or f"`{public}`" in reference
        assert item.__doc__
        assert not item.__doc__.startswith(f"{public}(")  # what a dataclass writes for itself
        for attribute, member in inspect.getmembers(item) if inspect.isclass(item) else ():
            source = getattr(getattr(member, "fget", member), "__module__", None) or ""
            if not attribute.startswith("_") and source.startswith(("superlearn", "orthocate")):
                assert inspect.getdoc(member), f"{public}.{attribute}"


def test_the_benchmark_tables_come_from_the_results():
    page = tables.PAGE.read_text("utf-8")
    assert tables.fill(page) == page
