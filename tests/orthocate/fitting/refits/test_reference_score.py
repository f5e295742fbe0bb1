import pytest

from orthocate._estimands.of_arms import ArmEstimand
from orthocate._estimands.survival import Survival
from orthocate._estimands.variants import ArmMean, InverseWeighted
from orthocate._estimands.weights import NAMED
from orthocate._fitting import chain
from orthocate._fitting.plan import Plan
from orthocate._fitting.refits.reference_score import fit_reference_score
from tests.orthocate.fitting.small_fits import ROWS

OVERLAP = NAMED["overlap"]


@pytest.mark.parametrize(
    ("candidate", "reference"),
    [
        (InverseWeighted(pooled=False), ArmEstimand(OVERLAP)),
        (ArmMean(NAMED["treated"], (0,)), ArmMean(OVERLAP, (0,))),
        (
            Survival(horizon=2, area=True, n_intervals=3),
            Survival(OVERLAP, horizon=2, area=True, sampled=("event", "censoring")),
        ),
    ],
)
def test_a_candidate_decides_what_is_estimated_but_not_how(candidate, reference, monkeypatch):
    monkeypatch.setattr(chain, "fit", lambda estimand, rows, plan, **more: (estimand, plan, more))
    expected = reference, Plan(seed=0, library="fast", n_jobs=2), {"score_only": True}
    assert fit_reference_score(candidate, ROWS, n_jobs=2) == expected
