from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from orthocate._estimands.variants import ArmMean
from orthocate._fitting import chain
from orthocate._fitting.record import Predictor, Summaries
from superlearn.toolkit import read_table
from tests.orthocate.fitting.small_fits import DATA, record

X = DATA.X[:4]
FIRST_COLUMN = SimpleNamespace(predict=lambda table: table.values[:, 0])


def predictor(X, modifiers, *bounds):
    table = read_table(X)
    return Predictor(FIRST_COLUMN, table.schema, table.select(modifiers).schema, *bounds)


@pytest.mark.parametrize(
    "new",
    [X, X[["z", "w", "v"]], X[["w"]], X.to_numpy(), X[["w"]].to_numpy(), X.to_dict("list")],
)
def test_new_rows_may_bring_all_columns_or_only_the_modifiers(new):
    assert_array_equal(predictor(X, ["w"]).read(new, "it").values, X[["w"]])


def test_names_count_only_if_the_training_rows_had_some():
    shuffled = X[["z", "v", "w"]]
    unnamed = predictor(X.to_numpy(), [1])
    assert_array_equal(unnamed.read(shuffled, "it").values, X[["v"]])
    twice = X[["v", "w"]].set_axis(["a", "a"], axis=1)
    assert_array_equal(predictor(X.to_numpy(), [0, 1]).read(twice, "it").values, twice)


def test_predictions_are_clipped_only_to_given_bounds():
    table = read_table(np.array([[-1e9], [0.5], [1e9]]))
    assert_array_equal(predictor(X, ["w"]).predict(table), [-1e9, 0.5, 1e9])
    assert_array_equal(predictor(X, ["w"], (0, 1)).predict(table), [0, 0.5, 1])


def test_a_part_of_a_record_or_another_estimand_has_its_own_score_and_no_regression():
    fitted = replace(chain.final_stage(record()), details={"hazard": np.arange(120)[:, None]})
    at = np.array([5, 2, 9])
    part, other = fitted.take(at), fitted.under(ArmMean())
    assert_allclose(part.score.psi, fitted.score.psi[at])
    assert_array_equal(part.details["hazard"][:, 0], at)
    assert_allclose(other.score.plug_in, fitted.nuisances["q1"])
    assert (part.predictor, other.predictor, other.outcome, other.weight) == (None,) * 4


def test_the_table_of_ensembles_has_only_ensembles_and_keeps_earlier_rows_first():
    summary = pd.DataFrame({"cv_risk": [2.0], "weight": [1.0]}, index=["glm"])
    ensemble, plain = (SimpleNamespace(summary=lambda s=s: s, findings=()) for s in (summary, None))
    nothing = Summaries.of({"q0": [plain]}).table()
    assert (list(nothing), len(nothing)) == (["cv_risk", "weight"], 0)
    first = Summaries.of({"q1": [plain, ensemble]}).table(nothing)
    both = Summaries.of({"effect": [ensemble]}).table(first)
    assert list(both.index) == [("q1", 1, "glm"), ("effect", 0, "glm")]
    assert both.index.names == ["model", "fold", "learner"]
