"""One fixed way to get a score for new rows, so that all candidates are judged alike."""

from dataclasses import fields, replace
from typing import Any, get_args

from orthocate._estimands.hazards import ExitKind
from orthocate._estimands.of_arms import ArmEstimand
from orthocate._estimands.survival import Survival
from orthocate._estimands.weights import NAMED
from orthocate._fitting import chain
from orthocate._fitting.plan import Plan
from orthocate._fitting.record import Fitted
from orthocate._inputs.rows import Rows

# An estimand's fields that say how to estimate it, not what it is.
_SETTINGS = ("pooled", "n_intervals")


def fit_reference_score(estimand: ArmEstimand, rows: Rows, n_jobs: int | None) -> Fitted:
    """The orthogonal score of a candidate's estimand, whatever the candidate's own settings.

    It has the overlap weight, the fast library and a fixed seed.
    """
    estimand = estimand.orthogonal
    defaults: dict[str, Any] = {f.name: f.default for f in fields(estimand) if f.name in _SETTINGS}
    if isinstance(estimand, Survival):
        defaults["sampled"] = get_args(ExitKind)
    estimand = replace(estimand, weight=NAMED["overlap"], **defaults)
    return chain.fit(estimand, rows, Plan(seed=0, library="fast", n_jobs=n_jobs), score_only=True)
