"""The manual's code runs, its links resolve, and it covers the public names."""

import importlib
import inspect
import json
import re
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from benchmarks import tables
from tests.manual import PAGES, ROOT, run
from tests.stored import store
from tests.test_docstrings import MODULES

NUMBER = r"-?\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?"
COMMAND = (
    r"python3 -m venv \.venv && \.venv/bin/pip install \S+ && "
    r"\.venv/bin/python -m (orthocate|pytest -n 2)\n"
)


def assert_reads_the_same(shown, printed):
    """Trees amplify a processor's rounding, so numbers may differ a little."""
    words = [re.sub(NUMBER, "#", text).split() for text in (shown, printed)]
    assert words[0] == words[1]
    for old, new in zip(re.findall(NUMBER, shown), re.findall(NUMBER, printed), strict=True):
        old, new = (Decimal(number.replace(",", "")) for number in (old, new))
        last_digit = Decimal(10) ** old.as_tuple().exponent
        assert abs(new - old) <= abs(old) / 20 + max(last_digit, Decimal("0.001")), printed


@pytest.mark.usefixtures("close_figures")
@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::DeprecationWarning:(distributed|dask)"
)
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.slow
def test_every_example_runs_and_prints_what_is_shown(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # .ci/run runs the one command, and test_compare.py the other's module.
    for command in re.findall(r"^```sh\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
        assert re.fullmatch(COMMAND, command)
    # Other versions of the dependencies grow other trees.
    same_versions = json.loads(max(store.HERE.glob("*.json")).read_text()) == store.versions()
    for match, printed in run(page):
        if match[2] is not None and same_versions:
            assert_reads_the_same(match[2], printed)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("name", MODULES)
def test_every_public_name_is_in_the_reference(name):
    module, reference = importlib.import_module(name), (ROOT / "docs" / "api.md").read_text("utf-8")
    for public in module.__all__:
        assert inspect.ismodule(getattr(module, public)) or f"`{public}`" in reference


def test_the_benchmark_tables_come_from_the_results():
    page = tables.PAGE.read_text("utf-8")
    assert tables.fill(page) == page


def test_a_small_gap_in_every_replicate_is_no_tie():
    errors = np.random.default_rng(0).lognormal(size=200)
    table = pd.DataFrame({"first": errors, "shuffled": errors[::-1], "worse": 1.01 * errors})
    assert tables.ties(table) == [("first", "shuffled"), ("shuffled", "worse")]
