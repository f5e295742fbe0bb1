"""Codes for missing are named; ceilings and long tails are not."""

import numpy as np
import pandas as pd
import pytest

from superlearn import SuperLearnerRegressor
from superlearn._inputs.checks.codes import find_codes
from superlearn.exceptions import DataWarning
from superlearn.toolkit import check_codes, read_table
from tests.helpers import regression

rng = np.random.default_rng(0)
SCORE = rng.normal(50, 8, 500).round()


def with_codes(values, *codes, each=15):
    return np.concatenate([values, np.repeat(codes, each)]).astype(float)


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        (SCORE, [999]),
        (SCORE, [-9, 997, 998, 999]),
        (SCORE / 2, [float(np.float32(99.9))]),
        (rng.normal(size=500), [-99]),
        (rng.lognormal(10, 1, 500).round(), [-9, -8]),
        (rng.integers(1, 6, 500), [9]),
        (rng.integers(0, 2, 500), [8, 9]),
        (np.arange(500) % 5 + 1, [-1]),
        (np.arange(500) % 11, [-1]),
        (np.arange(500) % 11, [-2, -1]),
        (np.arange(500) % 2, [7]),
        (np.arange(500) % 5 + 1, [8]),
    ],
)
def test_a_pile_beyond_a_gap_is_a_code(values, codes):
    assert find_codes(with_codes(values, *codes)) == codes
    assert find_codes(with_codes(values)) == []


@pytest.mark.parametrize(
    "values",
    [
        pytest.param(rng.normal(80, 15, 500).round().clip(0, 99), id="a ceiling"),
        pytest.param(rng.lognormal(5, 1, 500).round().clip(0, 999), id="a top code on a long tail"),
        pytest.param(np.append(rng.lognormal(4, 1, 500).round().clip(0, 600), 999), id="one far"),
        pytest.param(rng.normal(4, 2, 500).round().clip(-1), id="a tail that ends at -1"),
        pytest.param(np.arange(500) % 5 - 1, id="a short scale from -1"),
        pytest.param(rng.choice([0, 3, 9], 500), id="doses"),
        pytest.param(np.append(SCORE, 1e9 + rng.uniform(size=20)), id="merely near a code"),
        pytest.param(np.tile([-2, -1, 1, 2], 100), id="a scale without a middle"),
        pytest.param(np.full(50, np.nan), id="empty"),
    ],
)
def test_real_values_are_no_code(values):
    assert find_codes(values.astype(float)) == []


@pytest.mark.parametrize(
    ("argument", "severity"),
    [
        *((argument, "undermines") for argument in ("X", "y", "event", "sample_weight")),
        *((argument, "caution") for argument in ("treatment", "groups")),
    ],
)
def test_the_cure_runs_and_cures_in_every_role(argument, severity):
    space = {"frame": pd.DataFrame({"v": with_codes(SCORE, -9, 999)}), "np": np}
    [found] = check_codes(space["frame"]["v"], argument, "v")
    assert (found.kind, found.severity, found.columns) == ("missing_code", severity, ("v",))
    assert "holds -9 and 999 in 30 rows" in found.cause
    exec(found.cure[found.cure.index("frame") : -1], space)
    assert space["frame"]["v"].dropna().tolist() == SCORE.tolist()


def test_words_for_no_answer_are_codes_among_labels():
    [found] = check_codes(["north", "Unknown", "", "none"], "groups")
    assert "'Unknown' and '' in 2 rows" in found.cause


@pytest.mark.parametrize("argument", ["X", "y", "sample_weight", "groups"])
def test_a_super_learner_looks_in_every_argument(argument):
    X, y = regression()
    given = {
        "X": np.array(X),
        "y": y + 20,
        "sample_weight": 1 + y**2 / 50,
        "groups": np.arange(120) % 12,
    }
    given[argument] = np.array(given[argument], dtype=float)
    given[argument].reshape(120, -1)[:8, 0] = 999
    with pytest.warns(DataWarning, match="holds 999 in 8 rows"):
        SuperLearnerRegressor(["mean"], cv=2).fit(**given)


def test_the_cure_suits_numbers_stored_as_text_and_an_array_of_integers():
    numbers = with_codes(SCORE, 999).astype(int)
    frame = pd.DataFrame({"v": [*map(str, numbers), "unknown"]})
    for name, given in (("frame", frame), ("X", numbers[:, None])):
        space = {name: given, "np": np, "pd": pd}
        found = read_table(given).findings
        exec(found[-1].cure.partition("write ")[2][:-1], space)
        cured = read_table(space[name]).values
        assert cured[~np.isnan(cured)].tolist() == SCORE.tolist()


@pytest.mark.parametrize(
    ("code", "count", "severity"),
    [(99, 10, "caution"), (99, 60, "undermines"), (999, 1, "undermines")],
)
def test_a_code_in_a_covariate_undermines_if_it_is_common_or_far(code, count, severity):
    [found] = check_codes(np.append(np.arange(1000) % 60 + 20, [code] * count), "X", "age")
    assert found.severity == severity
