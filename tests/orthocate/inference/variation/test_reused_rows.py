import numpy as np
import pandas as pd
import pytest
from sklearn.tree import DecisionTreeRegressor

from orthocate import DRLearner, RLearner, SLearner, TLearner, validate
from orthocate._inference.variation.reused_rows import check_not_own_predictions
from orthocate.exceptions import CollinearityWarning
from superlearn.exceptions import DataWarning
from tests.helpers import expects, linear, study, unbalanced
from tests.orthocate.inference.variation.stand_ins import predicting, record, trial

d, new = study(400), study(400, seed=1)
X = d.X.assign(ward=np.where(np.arange(400) < 50, "a", np.resize(["b", "c"], 400)))


def is_noticed(fitted, codes_by_rank):
    """Whether groups are noticed that have these codes in the order of the predictions v + w."""
    rank = fitted.rows.table.values.sum(axis=1).argsort().argsort()
    return bool(check_not_own_predictions(predicting(fitted, np.add), codes_by_rank[rank]))


@pytest.mark.parametrize(
    ("n_rows", "count", "noticed"),
    [
        (600, 1, False),
        (600, 2, True),
        (600, 50, True),
        (600, 51, False),
        (99, 9, True),
        (99, 10, False),
    ],
)
def test_two_to_fifty_groups_of_ten_rows_or_more_are_examined(n_rows, count, noticed):
    assert is_noticed(trial(n_rows), np.arange(n_rows) * count // n_rows) == noticed


@pytest.mark.parametrize(("cuts", "noticed"), [(4, True), (5, False)])
def test_groups_may_be_cut_twice_as_often_as_there_are_groups(cuts, noticed):
    codes = np.arange(300) * (cuts + 1) // 300 % 2 - 1  # one of them is the missing label
    assert is_noticed(trial(300), codes) == noticed


@pytest.mark.parametrize(("size", "noticed"), [(3, False), (4, True)])
def test_a_small_group_needs_two_rows_for_each_cut(size, noticed):
    assert is_noticed(trial(300), np.repeat([0, 1, 0], [150, size, 150 - size])) == noticed


@pytest.mark.parametrize(("combinations", "noticed"), [(50, False), (51, True)])
@expects("different sets of")
@expects("Far more rows agree")
def test_modifiers_with_fifty_combinations_are_a_grouping_themselves(combinations, noticed):
    values = np.random.default_rng(0).normal(size=(combinations, 2)).repeat(4, axis=0)
    X, rows = pd.DataFrame(values, columns=["v", "w"]), np.arange(len(values))
    assert is_noticed(record(X, np.sin(rows), rows % 2), (rows >= 100) * 1) == noticed


def test_groups_that_part_rows_with_equal_predictions_are_not_cut_from_them():
    fitted = trial(300)
    v, w = fitted.rows.table.values.T
    rounded, codes = predicting(fitted, lambda v, w: np.round(v + w)), (np.round(v + w) > 0) * 1
    assert check_not_own_predictions(rounded, codes)
    codes[codes.argmax()] = 0
    assert not check_not_own_predictions(rounded, codes)
    assert not check_not_own_predictions(fitted, codes)  # it has no predictor


@pytest.mark.parametrize(("n_rows", "looked_at"), [(9999, 9999), (10_000, 5000)])
def test_of_ten_thousand_rows_a_sample_is_enough(n_rows, looked_at):
    fitted, sizes = trial(n_rows), []
    spy = predicting(fitted, lambda v, w: sizes.append(len(v)) or v + w)
    assert check_not_own_predictions(spy, (fitted.rows.table.values.sum(axis=1) > 0) * 1)
    assert sizes == [looked_at]


@pytest.mark.parametrize(
    "cut", [lambda g: g > 1, lambda g: pd.qcut(g, 4), lambda g: abs(g - 1) > 0.5]
)
def test_groups_cut_from_the_learners_own_predictions_warn(cut):
    model = linear(RLearner).fit(d.X, d.y, treatment=d.a)
    with pytest.warns(DataWarning, match="cv_predictions_"):
        model.group_effects(cut(model.predict(d.X)))


def test_groups_by_a_covariate_are_silent_even_if_the_predictions_follow_it():
    for effect_model in (DecisionTreeRegressor(max_depth=1), None):
        model = linear(RLearner, modifiers="v", effect_model=effect_model, library=["glm"])
        table = model.fit(d.X, d.y, treatment=d.a).group_effects(d.X["v"] > 0)
        assert table["value"].diff().iloc[1] == pytest.approx(1.5, abs=0.5)


@pytest.mark.parametrize("learner", [TLearner, SLearner, DRLearner])
def test_training_rows_are_noticed_for_any_learner_in_the_list_in_any_disguise(learner):
    honest = linear(RLearner).fit(new.X, new.y, treatment=new.a)
    leaky = linear(learner).fit(X, d.y, treatment=d.a)
    part = X[:99:-1][["ward", "z", "w", "v"]]  # reordered, and without the first level
    for frame, y in ((part, d.y[:99:-1]), (part.assign(more=part["z"] ** 2), 2 * d.y[:99:-1])):
        with pytest.warns(
            DataWarning, match=f"300 of these 300 rows are training rows of {learner.__name__}"
        ):
            validate([honest, leaky], frame, y, treatment=d.a[:99:-1])


def test_a_group_of_two_rows_is_not_taken_for_a_cut_of_the_predictions():
    model = linear(DRLearner).fit(d.X, d.y, treatment=d.a)
    pair = np.isin(np.arange(len(d.y)), [d.a.argmax(), d.a.argmin()])
    with pytest.warns(CollinearityWarning, match="under two units"):
        assert list(model.group_effects(pair)["rows"]) == [len(d.y) - 2, 2]


@unbalanced
def test_a_few_training_rows_among_many_are_noticed():
    model = linear(DRLearner).fit(d.X[:30], d.y[:30], treatment=d.a[:30], propensity=0.5)
    with pytest.warns(DataWarning, match="15 of these 385"):
        validate(model, d.X[15:], d.y[15:], treatment=d.a[15:])
