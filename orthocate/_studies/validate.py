"""Validating fitted learners on held-out rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from orthocate._estimands.of_arms import ArmEstimand
from orthocate._estimands.weights import Weight, alike, resolve
from orthocate._fitting import chain
from orthocate._inference.checks.examine import examine
from orthocate._inference.variation.validation import Validation, judge
from orthocate._inputs.arguments import refuse_absurd
from orthocate._learners.arms import MultiArmLearner
from orthocate._learners.base import CausalLearner, plan_of, predictions_of, record_of
from orthocate._learners.held_out import read_held_out
from orthocate._parameters import shared_parameters
from orthocate._types import WeightName
from superlearn.toolkit import TableLike, check_alignment, contained, gathered, warn


@shared_parameters
@contained()
def validate(
    learners: CausalLearner | Sequence[CausalLearner] | Mapping[str, CausalLearner],
    X: TableLike,
    y: ArrayLike,
    *,
    treatment: ArrayLike,
    event: ArrayLike | None = None,
    trial: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    propensity: ArrayLike | None = None,
    nuisances: pd.DataFrame | None = None,
    weight: WeightName | Weight | None = None,
    n_quantiles: int = 5,
    level: float = 0.95,
) -> Validation:
    """Judge fitted learners by the orthogonal score of rows that none of them was fitted on.

    The rows are given as for `fit`, with every confounder in `X`. Unless `nuisances` for these
    rows are given, they are cross-fitted here with the first learner's models and seed.

    Parameters
    ----------
    learners : fitted learner, or a list of them, or a dict of them by name
        They must estimate the same thing. Of a `MultiArmLearner`, pass a `contrast`.
    {X, y}
    treatment : array-like of shape (n_rows,)
        1 or True for the treated, 0 or False for the controls. For a `contrast`, the arms' labels.
    {event, trial, sample_weight, groups, propensity, nuisances}
    weight : str or Weight, optional
        The population in which to judge, as for `WeightedLearner`. By default the learners' own,
        or "overlap" if theirs differ. Transport takes none.
    n_quantiles : int, default=5
        The number of groups, by size of prediction, in the table `quantiles`.
    {level}

    Returns
    -------
    Validation
        Each learner's `loss`, `calibration`, `quantiles`, and TOC and Qini `curves` and `areas`.

    Examples
    --------
    >>> import numpy as np
    >>> from orthocate import DRLearner, SLearner, validate
    >>> rng = np.random.default_rng(0)
    >>> X, treated = rng.normal(size=(1000, 2)), rng.binomial(1, 0.5, 1000)
    >>> y = X[:, 0] + treated * (1 + X[:, 1]) + rng.normal(size=1000)
    >>> learners = [kind(library=["glm"], random_state=0) for kind in (DRLearner, SLearner)]
    >>> fitted = [one.fit(X[:500], y[:500], treatment=treated[:500]) for one in learners]
    >>> result = validate(fitted, X[500:], y[500:], treatment=treated[500:])
    >>> result.loss["loss"].idxmin()  # a linear S-learner cannot see that the effect varies
    'DRLearner'
    """
    named = _by_name(learners)
    if n_quantiles < 1:
        raise ValueError(f"n_quantiles must be at least 1, not {n_quantiles!r}.")
    refuse_absurd("n_quantiles", n_quantiles)
    estimands = [record_of(learner, rows=False).estimand for learner in named.values()]
    estimand = _common_estimand(estimands, weight)
    given = {"treatment": treatment, "event": event, "trial": trial, "propensity": propensity}
    given |= {"sample_weight": sample_weight, "groups": groups}
    rows = read_held_out(named, X, y, refusal="the learners were fitted with it", **given)
    check_alignment(X=X, nuisances=nuisances)
    predictions, found = gathered(predictions_of(learner, X) for learner in named.values())
    plan = plan_of(next(iter(named.values())))
    if hasattr(plan.cv, "__len__"):  # fold labels belong to the training rows
        plan = replace(plan, cv=None)
    fitted = chain.fit(estimand, rows, plan, nuisances, score_only=True)
    table = pd.DataFrame(dict(zip(named, predictions, strict=True)), index=fitted.nuisances.index)
    validation, further = judge(fitted, table, n_quantiles, level)
    warn([*rows.findings, *found, *fitted.findings, *examine(fitted), *further])
    return validation


def _by_name(learners: Any) -> dict[str, CausalLearner]:
    """The learners, checked. Unnamed ones get their class's name, and a number if any repeats."""
    if not isinstance(learners, Mapping):
        listed = learners if isinstance(learners, list | tuple) else [learners]
        names = [type(learner).__name__ for learner in listed]
        if len(set(names)) < len(names):
            names = [f"{name} {number}" for number, name in enumerate(names, 1)]
        learners = dict(zip(names, listed, strict=True))
    if not learners or not all(isinstance(learner, CausalLearner) for learner in learners.values()):
        raise ValueError("learners must be one or more of orthocate's fitted learners.")
    if any(isinstance(learner, MultiArmLearner) for learner in learners.values()):
        raise ValueError("Validate a MultiArmLearner one pair at a time: pass its contrast(arm).")
    return dict(learners)


def _common_estimand(
    estimands: list[ArmEstimand], weight: WeightName | Weight | None
) -> ArmEstimand:
    """The estimand whose orthogonal score judges them all."""
    first, *others = estimands
    if any(other.target != first.target for other in others):
        raise ValueError("The learners estimate different things, so they cannot be compared.")
    if "trial" in first.indicators and weight is not None:
        raise ValueError("Transport is judged among the non-participants, so it takes no weight.")
    shared = all(alike(other.weight, first.weight) for other in others)
    chosen = resolve(weight or (first.weight if shared else "overlap"))
    return replace(first.orthogonal, weight=chosen)
