import numpy as np
import pandas as pd
import pytest
from sklearn.tree import DecisionTreeRegressor

from orthocate import DRLearner, RLearner, SLearner, TLearner, validate
from orthocate.exceptions import CollinearityWarning
from superlearn.exceptions import DataWarning
from tests.helpers import linear, study, unbalanced

d, new = study(400), study(400, seed=1)
X = d.X.assign(ward=np.where(np.arange(400) < 50, "a", np.resize(["b", "c"], 400)))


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
