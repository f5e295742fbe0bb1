"""A covariate made from the outcome is found; a strong predictor is not."""

import numpy as np
import pandas as pd
import pytest

from superlearn import SuperLearnerClassifier, SuperLearnerRegressor
from superlearn.exceptions import DataWarning
from superlearn.toolkit import check_giveaways, read_table
from tests.helpers import expects

rng = np.random.default_rng(0)
Y = pd.Series(rng.normal(3000, 600, 400).round())
NOISE = rng.normal(size=400)


def check(column, y=Y):
    return check_giveaways(read_table({"noise": NOISE, "x": column}), np.asarray(y, dtype=float))


@pytest.mark.parametrize(
    ("column", "relation"),
    [
        (Y < 2500, "cut into ranges"),
        (pd.cut(Y, [0, 2500, 3500, 9000], labels=["low", "usual", "high"]), "cut into ranges"),
        ((Y - 3000).abs() > 800, "cut into ranges"),
        (np.log(Y).where(NOISE < 1), "rescaled"),
        ((Y / 453.6).round(1), "rescaled"),
        (Y.rank(ascending=False, method="first"), "ranked"),
    ],
)
@expects("looks like an identifier")
def test_the_outcome_cut_rescaled_or_ranked_is_named(column, relation):
    [found] = check(column)
    assert (found.kind, found.severity, found.columns) == ("outcome_leak", "undermines", ("x",))
    assert relation in found.cause


def test_the_column_that_the_outcome_was_cut_from_is_named():
    assert "when it is cut into ranges" in check(Y, Y < 2500)[0].cause


def test_strong_predictors_and_rare_flags_give_nothing_away():
    assert check(Y + 30 * NOISE) == check(Y + 100 * NOISE < 2500) == check(Y.max() == Y) == []
    male = NOISE > 0
    assert check(male, rng.normal(size=400) + 12 * male) == []


def test_a_super_learner_warns_of_a_cut_but_not_of_separable_classes():
    with pytest.warns(DataWarning, match="'low' is the outcome cut"):
        SuperLearnerRegressor(["mean"], cv=2).fit({"noise": NOISE, "low": Y < 2500}, Y)
    SuperLearnerClassifier(["mean"], cv=2).fit({"noise": NOISE, "weight": Y}, Y < 2500)
