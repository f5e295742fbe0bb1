import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from orthocate._estimands.of_arms import ArmEstimand
from orthocate._fitting.contrasts import fit_contrasts
from orthocate._fitting.plan import Plan
from tests.orthocate.fitting.small_fits import ARM, DATA, THREE_ARMS, glm_plan, least_squares

SHARED = pd.DataFrame(
    {"fold": np.arange(120) % 2}
    | {f"propensity{arm}": 1 / 3 for arm in range(3)}
    | {f"q{arm}": arm * DATA.X["z"] for arm in range(3)}
)


def arm_score(arm):
    return SHARED[f"q{arm}"] + 3 * (arm == ARM) * (THREE_ARMS.y - SHARED[f"q{arm}"])


@pytest.mark.parametrize(("arm", "against"), [(1, 0), (2, 0), (2, 1), (1, 2), (0, 1)])
def test_any_two_arms_are_compared_by_the_difference_of_their_scores(arm, against):
    contrasts = fit_contrasts(ArmEstimand(), THREE_ARMS, glm_plan(), SHARED)
    pair, expected = contrasts.between(arm, against), arm_score(arm) - arm_score(against)
    assert_allclose(pair.outcome, expected)
    found = pair.predictor.predict(THREE_ARMS.table)
    assert_allclose(found, least_squares(DATA.X, expected, np.ones(120)))
    assert contrasts.ensembles.empty


@pytest.mark.filterwarnings("ignore:The metalearner gave every learner weight zero")
def test_the_table_has_the_nuisances_ensembles_once_and_each_arms_by_its_label():
    plan = Plan(0, library=["glm", "mean"])
    contrasts = fit_contrasts(
        ArmEstimand(), THREE_ARMS, plan, SHARED.filter(regex="fold|propensity")
    )
    models = contrasts.ensembles.xs("glm", level="learner").index.get_level_values("model")
    assert list(models) == ["outcome", "outcome", "effect (b)", "effect (c)"]
    assert len(contrasts.pairs) == 2
    assert contrasts.predictor is contrasts.between(1, 0).predictor


def test_bad_modifiers_are_refused_before_any_fit(jobs):
    with pytest.raises(ValueError, match="modifiers"):
        fit_contrasts(ArmEstimand(), THREE_ARMS, glm_plan(modifiers="age"), None)
    assert not jobs
