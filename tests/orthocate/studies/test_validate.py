import numpy as np
import pytest

from orthocate import (
    DRLearner,
    MultiArmLearner,
    PotentialOutcomeLearner,
    RLearner,
    TLearner,
    TransportLearner,
    WeightedLearner,
    validate,
)
from orthocate.exceptions import OverlapWarning
from orthocate.weights import trimmed
from superlearn.exceptions import DataWarning
from superlearn.toolkit import without_data
from tests.helpers import linear, study

train, test = study(3000), study(6000, seed=1)


def fit(learner=DRLearner, y=train.y, **settings):
    return linear(learner, **settings).fit(train.X, y, treatment=train.a)


ROWS = {"X": test.X[:300], "y": test.y[:300], "treatment": test.a[:300]}


@pytest.fixture(scope="module")
def model():
    return fit()


def test_learners_are_named_by_their_key_or_class_with_numbers_if_that_repeats(model):
    other = fit(TLearner)
    for learners, names in [
        (model, ["DRLearner"]),
        ((model, other), ["DRLearner", "TLearner"]),
        ([model, other, model], ["DRLearner 1", "TLearner 2", "DRLearner 3"]),
        ({"mine": without_data(model)}, ["mine"]),
    ]:
        predictions = validate(learners, **ROWS).predictions
        assert list(predictions) == names
        np.testing.assert_array_equal(predictions[names[0]], model.predict(ROWS["X"]))


def test_the_score_is_that_of_the_first_learner_fitted_to_these_rows(model):
    given = {"sample_weight": 1 + np.arange(300) % 3, "groups": np.arange(300) // 2}
    given["propensity"] = test.propensity[:300]
    result = validate([model, fit(random_state=1)], **ROWS, **given)
    assert result.average == linear(DRLearner).fit(**ROWS, **given).average_effect()
    assert len(result.quantiles) == 2 * 5
    shared = linear(DRLearner, random_state=2).fit(**ROWS)
    result = validate(model, **ROWS, nuisances=shared.nuisances_, n_quantiles=1, level=0.8)
    assert result.average == shared.average_effect(level=0.8) and len(result.quantiles) == 1


def test_the_training_rows_fold_labels_are_not_used_for_the_new_rows(model):
    assert validate(fit(cv=np.arange(3000) % 3), **ROWS).average == validate(model, **ROWS).average


def test_the_new_rows_are_checked_as_in_a_fit(model):
    with pytest.warns(OverlapWarning):
        validate(
            model,
            **ROWS | {"treatment": test.X["v"][:300] + 0.2 * test.X["z"][300:600].to_numpy() > 0},
        )


def test_what_cannot_be_judged_is_refused(model):
    shuffled = linear(DRLearner).fit(**ROWS).nuisances_[::-1]
    moved = linear(TransportLearner).fit(**ROWS, trial=np.arange(300) % 2)
    for learners, arguments, message in [
        ([], {}, "one or more"),
        ([model, "DRLearner"], {}, "one or more"),
        ([model, MultiArmLearner(0)], {}, "one pair at a time"),
        ([model, model, fit(PotentialOutcomeLearner)], {}, "different things"),
        (model, {"n_quantiles": 0}, "at least 1"),
        (model, {"event": np.ones(300)}, "only if, the learners were fitted with it."),
        (model, {"nuisances": shuffled}, "index"),
        (moved, {"weight": "overlap"}, "takes no weight"),
    ]:
        with pytest.raises(ValueError, match=message):
            validate(learners, **ROWS, **arguments)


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
