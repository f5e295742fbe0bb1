"""Stores every learner and all that it reports: `python -m tests.stored.every_learner NAME`."""

import lzma
import pickle
import sys
import warnings

import numpy as np
import pandas as pd

import orthocate
from orthocate.weights import Weight, trimmed
from tests.stored.store import HERE

METHODS = {
    "linear_projection": (),
    "group_effects": ("text",),
    "effect_curve": ("x",),
    "population_table": (),
    "balance": (),
    "weight_summary": (),
}
ATTRIBUTES = ("nuisances_", "pseudo_outcome_", "regression_weight_", "balancing_weights_")


def reports(learner, X):
    found = {
        "predict": learner.predict(X),
        "average_effect": list(vars(learner.average_effect()).values()),
        "ensembles_": learner.ensembles_,
    }
    if hasattr(learner, "nuisances_"):
        found |= {name: getattr(learner, name)(*given) for name, given in METHODS.items()}
        found |= {name: getattr(learner, name) for name in ATTRIBUTES}
        if not isinstance(learner, orthocate.TransportLearner):
            found["error_multipliers"] = learner.error_multipliers()
    return {name: np.asarray(value, dtype=float) for name, value in found.items()}


def fit_every_learner(library, n_rows, weights, groups):
    rng = np.random.default_rng(0)
    x = rng.normal(size=n_rows)
    a, place = rng.binomial(1, 0.5 + 0.2 * np.tanh(x)), np.arange(n_rows)
    X = pd.DataFrame({"x": x, "gaps": np.where(x > 1.5, np.nan, rng.normal(size=n_rows))})
    X["text"] = rng.choice(["u", "v"], n_rows)
    y = x + a * (1 + x) + rng.normal(size=n_rows)
    rows = {"X": X, "y": y, "treatment": a}
    rows["sample_weight"] = np.resize([0.5, 1.0, 1.5, 1.0], n_rows) if weights else None
    rows["groups"] = place // 3 if groups else None
    timed, some = {"y": np.exp(y), "event": place % 4 > 0}, {"modifiers": ["x", "text"]}
    learners = {
        "dr": (orthocate.DRLearner(), {}),
        "r": (orthocate.RLearner(effect_fit="per_fold", **some), {}),
        "r, binary": (orthocate.RLearner(outcome_fit="per_arm"), {"y": y > 0}),
        "psdr": (orthocate.PSDRLearner(outcome_fit="per_arm"), {}),
        "ipw": (orthocate.IPWLearner(), {}),
        "ipw, known": (orthocate.IPWLearner(), {"propensity": 0.5}),
        "treated": (orthocate.WeightedLearner("treated", **some), {}),
        "entropy": (orthocate.WeightedLearner("entropy"), {}),
        "trimmed": (orthocate.WeightedLearner(trimmed(0.2)), {}),
        "own": (orthocate.WeightedLearner(Weight(np.sqrt), **some), {}),
        "arm": (orthocate.PotentialOutcomeLearner(0, weight="overlap"), {"y": y > 0}),
        "transport": (orthocate.TransportLearner(**some), {"trial": place % 5 > 1}),
        "survival": (orthocate.SurvivalLearner(1, n_intervals=3), timed),
        "rmst": (orthocate.SurvivalLearner(1, estimand="rmst", arm=1, n_intervals=3), timed),
        "t": (orthocate.TLearner(), {}),
        "s": (orthocate.SLearner(), {}),
        "s, projected": (orthocate.SLearner(**some), {}),
    }
    for learner, more in learners.values():
        learner.set_params(library=library, random_state=0).fit(**rows | more)
    return rows, {name: learner for name, (learner, _) in learners.items()}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rows, learners = fit_every_learner(["glm", "mean"], 120, weights=True, groups=True)
    content = rows, {name: (item, reports(item, rows["X"])) for name, item in learners.items()}
    with lzma.open(HERE / f"{sys.argv[1]}.learners.xz", "x") as file:
        pickle.dump(content, file)
