"""Synthetic studies whose features are drawn at random, with their true nuisances.

A new feature adds its row to `FEATURES`, its part to `draw_study`, and its term to the oracle.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit

N_ROWS, CLUSTER_SIZE, HORIZON = 3000, 10, 1.5
FEATURES = {
    "outcome": ("continuous", "binary", "5% risk", "costs", "censored time"),
    "arms": (2, 3),
    "assignment": ("known", "randomised", "confounded", "lopsided"),
    "missing": ("none", "by arm", "by arm and covariates"),
    "weights": ("none", "by a covariate", "by arm", "by the outcome"),
    "clusters": ("none", "both arms", "randomised whole"),
    "population": ("uniform", "overlap", "treated"),
}
# What is asked of a censored time. With "a cause", a second kind of event competes.
QUESTIONS = ("survival", "a cause")
_WEIGHT_OF_ARM = np.array([1.0, 2.0, 1.5])
# Where the weights are by the outcome: who is a case, and for how many each other row stands.
_CASES_ABOVE = {"continuous": 2, "binary": 0, "5% risk": 0, "costs": 3000, "censored time": 0}
_WEIGHT_OF_OTHERS = {"continuous": 3, "binary": 3, "5% risk": 20, "costs": 3, "censored time": 3}


@dataclass(frozen=True)
class SweepStudy:
    """`frame` is what a user would have. The arrays are the truth, with a column for each arm.

    `design` has the chances by which arms were drawn, and `chance` those of the weighted
    population. `mean` is the mean outcome, or for a censored time the hazard of the event,
    and `competing` is the hazard of the other cause.
    """

    cell: dict
    frame: pd.DataFrame
    design: np.ndarray
    chance: np.ndarray
    observation: np.ndarray
    mean: np.ndarray
    censoring: np.ndarray
    competing: np.ndarray

    covariates = ("v", "w", "a", "b", "c")


def draw_cell(seed):
    """One value of each feature. Three arms have no population of the treated."""
    rng = np.random.default_rng([seed, 0])
    while True:
        cell = {name: values[rng.integers(len(values))] for name, values in FEATURES.items()}
        if (cell["arms"], cell["population"]) != (3, "treated"):
            break
    timed = cell["outcome"] == "censored time"
    return cell | {"question": QUESTIONS[rng.integers(len(QUESTIONS))] if timed else "mean"}


def design_chances(cell, v, w):
    """Where whole clusters are assigned, only the cluster's own covariate, w, plays a part."""
    own = 0 * v if cell["clusters"] == "randomised whole" else v
    log_odds = {
        "known": [np.where(w > 0, 0.4, -0.4), 0 * w],
        "randomised": [0 * w, 0 * w],
        "confounded": [0.5 * own - 0.5 * w + 0.3 * np.sin(2 * w), 0.4 * w - 0.2],
        "lopsided": [-1.7 + 0.3 * own - 0.3 * w, -1.7 + 0.3 * w],
    }[cell["assignment"]]
    odds = np.exp(np.column_stack([0 * w, *log_odds[: cell["arms"] - 1]]))
    return odds / odds.sum(axis=1, keepdims=True)


def draw_study(cell, seed, design_chances=design_chances):
    rng = np.random.default_rng([seed, 1])
    if cell["weights"] != "by the outcome":
        return _draw_cohort(cell, N_ROWS, rng, design_chances)
    # A case-control sample of a larger cohort: all its cases, and a share of the others.
    weight_of_others = _WEIGHT_OF_OTHERS[cell["outcome"]]
    cohort = _draw_cohort(cell, N_ROWS * weight_of_others, rng, design_chances)
    frame = cohort.frame
    is_case = frame["y"] > _CASES_ABOVE[cell["outcome"]]
    if "event" in frame:
        is_case &= frame["event"] == 1
    weight = np.where(is_case, 1.0, weight_of_others)
    kept = np.flatnonzero(rng.uniform(size=len(frame)) * weight < 1)[:N_ROWS]
    truth = {name: x[kept] for name, x in vars(cohort).items() if isinstance(x, np.ndarray)}
    frame = frame.assign(weight=weight).iloc[kept].reset_index(drop=True)
    return replace(cohort, frame=frame, **truth)


def _draw_cohort(cell, n_rows, rng, design_chances):
    arms, rows = np.arange(cell["arms"]), np.arange(n_rows)
    frame = pd.DataFrame(rng.uniform(-1.5, 1.5, (n_rows, 5)), columns=SweepStudy.covariates)
    cluster, latent, lot = rows, rng.normal(size=n_rows), rng.uniform(size=n_rows)
    if cell["clusters"] != "none":  # they share a covariate and a tenth of the outcome's noise
        frame["cluster"] = cluster = rng.integers(N_ROWS // CLUSTER_SIZE, size=n_rows)
        frame["w"] = frame["w"].to_numpy()[cluster]
        latent = 0.9**0.5 * latent + 0.1**0.5 * rng.normal(size=n_rows)[cluster]
    if cell["clusters"] == "randomised whole":
        # As in real cluster trials, the arms' numbers of clusters are not left to chance.
        lot = (rng.permutation(cluster.max() + 1)[cluster] + 0.5) / (cluster.max() + 1)
    v, w = frame["v"].to_numpy(), frame["w"].to_numpy()
    chance = design = design_chances(cell, v, w)
    frame["arm"] = arm = (lot[:, None] > design.cumsum(axis=1)[:, :-1]).sum(axis=1)

    if cell["weights"] == "by a covariate":
        frame["weight"] = np.exp(0.5 * v)
    elif cell["weights"] == "by arm":
        frame["weight"] = _WEIGHT_OF_ARM[arm]
        chance = design * _WEIGHT_OF_ARM[arms] / (design @ _WEIGHT_OF_ARM[arms])[:, None]

    effects = np.column_stack([0 * v, 0.6 + 0.4 * v, 0.3 - 0.3 * w])[:, arms]
    mean = _means(cell["outcome"], (0.7 * w + 0.5 * np.sin(2 * v))[:, None] + effects)
    frame["y"] = _outcomes(cell["outcome"], mean[rows, arm], latent)
    censoring = 0.3 * np.exp(0.4 * v[:, None] + 0.2 * arms)
    competing = 0.3 * np.exp(0.3 * (w - v)[:, None] + 0.3 * arms) * (cell["question"] == "a cause")
    if cell["outcome"] == "censored time":
        ends = [rng.exponential(1 / censoring[rows, arm]), frame["y"]]
        if cell["question"] == "a cause":
            ends.append(rng.exponential(1 / competing[rows, arm]))
        frame = frame.assign(event=np.argmin(ends, axis=0), y=np.min(ends, axis=0))

    by_arm = np.array([1.1, 2.2, 1.7])[arms] + np.zeros((n_rows, 1))  # 75%, 90% and 85% are seen
    observation = {
        "none": np.ones_like(by_arm),
        "by arm": expit(by_arm),
        "by arm and covariates": expit(by_arm + (0.6 * v - 0.4 * w)[:, None]),
    }[cell["missing"]]
    frame["y"] = frame["y"].where(rng.uniform(size=n_rows) < observation[rows, arm])
    return SweepStudy(cell, frame, design, chance, observation, mean, censoring, competing)


def _means(outcome, index):
    return {
        "continuous": index,
        "binary": expit(index - 0.7),
        "5% risk": expit(0.6 * index - 3.1),
        "costs": 1000 * np.exp(0.5 * index),
        "censored time": 0.5 * np.exp(-0.5 * index),
    }[outcome]


def _outcomes(outcome, mean, latent):
    """From a standard normal, so that clusters change no row's own distribution."""
    if outcome == "continuous":
        return mean + latent
    if outcome == "costs":
        return mean * np.exp(latent - 0.5)
    if outcome == "censored time":
        return -stats.norm.logcdf(latent) / mean
    return 1.0 * (stats.norm.cdf(latent) < mean)


def known_chances(study):
    """What a user would pass as `propensity=`."""
    if study.cell["assignment"] != "known":
        return None
    return pd.DataFrame(study.design) if study.cell["arms"] > 2 else study.design[:, 1]
