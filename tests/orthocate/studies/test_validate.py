import pytest

from orthocate import (
    DRLearner,
    PotentialOutcomeLearner,
    RLearner,
    TLearner,
    WeightedLearner,
    validate,
)
from orthocate.weights import trimmed
from superlearn.exceptions import DataWarning
from tests.helpers import linear, study

train, test = study(3000), study(6000, seed=1)


def fit(learner=DRLearner, y=train.y, **settings):
    return linear(learner, **settings).fit(train.X, y, treatment=train.a)


def test_the_weight_is_the_learners_own_unless_they_differ():
    rows = {"X": test.X[:500], "y": test.y[:500], "treatment": test.a[:500]}
    assert validate([fit(), fit(TLearner)], **rows).weight == "uniform"
    assert validate([fit(), fit(RLearner)], **rows).weight == "overlap"
    trims = [fit(WeightedLearner, weight=trimmed(alpha)) for alpha in (0.1, 0.1, 0.2)]
    assert validate(trims[:2], **rows).weight == "trimmed"
    assert validate(trims, **rows).weight == "overlap"
    assert validate(fit(), **rows, weight="trimmed").areas["value"].iloc[0] > 0.3
    with pytest.raises(ValueError, match="different things"):
        validate([fit(), fit(PotentialOutcomeLearner)], **rows)


def test_validating_on_the_training_rows_warns():
    with pytest.warns(DataWarning, match="training rows"):
        validate(fit(), train.X, train.y, treatment=train.a)
    half = linear(DRLearner).fit(train.X[::2], train.y[::2], treatment=train.a[::2])
    with pytest.warns(DataWarning, match="1500 of these 3000 rows are training rows"):
        validate(half, train.X, train.y, treatment=train.a)
