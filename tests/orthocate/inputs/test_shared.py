"""Nuisances from a fit under other weights are refused, unless they still hold."""

import numpy as np
import pytest

from orthocate import DRLearner
from superlearn.exceptions import DataWarning
from tests.helpers import linear, study, warns

d = study(3000)
BY_ARM = np.where(d.a, 0.3, 1)
BY_OUTCOME = np.where(d.y > 1, 0.3, 1)


def fit(weight, nuisances=None):
    return linear(DRLearner).fit(d.X, d.y, treatment=d.a, sample_weight=weight, nuisances=nuisances)


@pytest.mark.parametrize(("theirs", "ours"), [(None, BY_ARM), (BY_ARM, None), (None, BY_OUTCOME)])
def test_nuisances_of_another_population_are_refused_but_their_folds_serve(theirs, ours):
    nuisances = fit(theirs).nuisances_
    with pytest.raises(ValueError, match="other sample weights"):
        fit(ours, nuisances)
    assert fit(ours, nuisances[["fold"]]).average_effect().std_error > 0


def test_unweighted_nuisances_are_known_from_a_file_too():
    nuisances = fit(None).nuisances_.copy()
    nuisances.attrs.clear()
    with pytest.raises(ValueError, match="other sample weights"):
        fit(BY_ARM, nuisances)


def test_weighted_nuisances_from_a_file_are_refused_only_without_their_weights():
    weight = np.where(d.y > 1, 0.05, 1)
    nuisances = fit(weight).nuisances_.copy()
    nuisances.attrs.clear()
    assert "shared_nuisances" not in set(fit(weight, nuisances).findings_["kind"])
    with pytest.raises(ValueError, match="Neither the outcome model nor the propensity"):
        fit(None, nuisances)
    with warns(DataWarning, match="far off on average"):  # a propensity of its own is right
        fit(None, nuisances.drop(columns="propensity"))


def test_the_same_weights_in_another_unit_give_the_same_answer():
    own = fit(BY_ARM)
    shared = fit(7 * BY_ARM, own.nuisances_)
    assert vars(shared.average_effect()) == pytest.approx(vars(own.average_effect()))


@pytest.mark.parametrize("seed", range(3))
def test_a_bootstraps_weights_may_share_nuisances(seed):
    weight = np.random.default_rng(seed).exponential(size=3000)
    own, shared = (fit(weight, table).average_effect() for table in (None, fit(None).nuisances_))
    assert shared.std_error == pytest.approx(own.std_error, rel=0.05)
    assert shared.value == pytest.approx(own.value, abs=own.std_error / 2)
