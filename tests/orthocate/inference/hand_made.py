"""Records whose nuisances are given, so that every number can be worked out by hand."""

from dataclasses import replace

import pandas as pd

from orthocate._estimands.of_arms import ArmEstimand
from orthocate._fitting.plan import Plan
from orthocate._fitting.record import Fitted

_DEFAULTS = {"propensity": 0.5, "q0": 0.0, "q1": 0.0}


def fitted(rows, estimand=None, plan=None, **nuisances):
    estimand = estimand or ArmEstimand()
    table = pd.DataFrame(_DEFAULTS | nuisances, range(len(rows)), dtype=float)
    score = estimand.score(rows, table)
    return Fitted(estimand, rows, table, score, pd.DataFrame(), plan or Plan(seed=0))


def with_events(evidence, **changes):
    return replace(evidence, events=replace(evidence.events, **changes))
