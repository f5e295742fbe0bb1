"""Validating fitted learners on held-out rows."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from orthocate._estimands.base import Estimand
from orthocate._estimands.weights import alike, resolve
from orthocate._fitting import chain
from orthocate._inference.checks.examine import examine
from orthocate._inference.variation.reused_rows import check_held_out
from orthocate._inference.variation.validation import Validation, judge
from orthocate._learners.arms import MultiArmLearner
from orthocate._learners.base import CausalLearner, plan_of, read_like, record_of, warns_once
from superlearn import toolkit


@warns_once
def validate(
    learners: Any,
    X: Any,
    y: Any,
    *,
    treatment: Any,
    event: Any = None,
    trial: Any = None,
    sample_weight: Any = None,
    groups: Any = None,
    propensity: Any = None,
    nuisances: pd.DataFrame | None = None,
    weight: Any = None,
    n_quantiles: int = 5,
    level: float = 0.95,
) -> Validation:
    """Judge one fitted learner, or a list or dict of them, on rows that none was fitted on.

    The rows are given as for `fit`, with every confounder in `X`. Unless `nuisances` for these
    rows are given, they are cross-fitted here with the first learner's models and seed. `weight`
    is the population in which to judge: by default the learners' own, or "overlap" if they differ.
    """
    named = _by_name(learners)
    if n_quantiles < 1:
        raise ValueError(f"n_quantiles must be at least 1, not {n_quantiles!r}.")
    first = next(iter(named.values()))
    estimand = _yardstick(
        [record_of(learner, rows=False).estimand for learner in named.values()], weight
    )
    flags = {name: v for name, v in {"event": event, "trial": trial}.items() if v is not None}
    if set(flags) != set(estimand.indicators):
        raise ValueError("Pass event= or trial= if, and only if, the learners were fitted with it.")
    given = {"sample_weight": sample_weight, "groups": groups, "propensity": propensity}
    rows = read_like(list(named.values()), X, y, treatment=treatment, **given, **flags)
    toolkit.check_alignment(X=X, nuisances=nuisances)
    records = {name: record_of(learner, rows=False) for name, learner in named.items()}
    toolkit.announce(check_held_out(rows, records))
    predictions = {name: learner.predict(X) for name, learner in named.items()}
    plan = plan_of(first)
    if hasattr(plan.cv, "__len__"):  # those folds belong to the training rows
        plan = replace(plan, cv=None)
    fitted = chain.fit(estimand, rows, plan, nuisances, score_only=True)
    toolkit.announce(examine(fitted))
    table = pd.DataFrame(predictions, index=fitted.nuisances.index)
    return judge(fitted, table, n_quantiles, level)


def _by_name(learners: Any) -> dict[str, CausalLearner]:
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


def _yardstick(estimands: list[Estimand], weight: Any) -> Estimand:
    """The estimand whose orthogonal score judges them all."""
    first, *others = estimands
    if any(other.target != first.target for other in others):
        raise ValueError("The learners estimate different things, so they cannot be compared.")
    if "trial" in first.indicators and weight is not None:
        raise ValueError("Transport is judged among the non-participants, so it takes no weight.")
    shared = all(alike(other.weight, first.weight) for other in others)
    chosen = resolve(weight or (first.weight if shared else "overlap"))
    return replace(first.orthogonal, weight=chosen)
