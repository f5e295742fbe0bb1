"""A synthetic cohort with competing events, whose true risks are known."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy.special import expit
from statsmodels.duration.survfunc import CumIncidenceRight

from orthocate import SurvivalLearner

HORIZON = 2
LABELS = {0: "lost", 1: "death", 2: "discharge", 3: "transfer"}


def cohort(n_rows=1500, seed=0, n_causes=2, n_arms=2):
    """Treatment raises cause 2's hazard, and cause 1's where v > 0. Elsewhere that one falls."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.uniform(-1, 1, (n_rows, 2)), columns=["v", "w"])
    v, w = X.to_numpy().T
    arm = rng.binomial(1, expit(0.6 * w)) * rng.integers(1, n_arms, n_rows)

    def hazards(a):
        each = [
            0.3 * np.exp(0.5 * w + 1.5 * v * (a > 0)),
            0.3 * np.exp(0.6 * a - 0.3 * w),
            0.1 + 0 * w,
        ]
        return np.array(each[:n_causes])

    def risks(a):
        """Each cause's by the horizon, for each row."""
        return hazards(a) / hazards(a).sum(axis=0) * -np.expm1(-HORIZON * hazards(a).sum(axis=0))

    ends = rng.exponential(1 / np.array([0.2 * np.exp(0.4 * w), *hazards(arm)]))
    time, status = ends.min(axis=0), ends.argmin(axis=0)
    rows = {"X": X, "y": time, "treatment": arm, "event": status}
    frame = X.assign(time=time, arm=arm, status=status)
    return SimpleNamespace(
        X=X, time=time, arm=arm, status=status, risks=risks, rows=rows, frame=frame
    )


def learner(**settings):
    return SurvivalLearner(HORIZON, **{"library": ["glm"], "random_state": 0} | settings)


def aalen_johansen(time, status, at, weight=None):
    """statsmodels' estimate, with a row for each cause."""
    with np.errstate(all="ignore"):  # its variance, at the last time
        fit = CumIncidenceRight(time, status, freq_weights=weight)
    return np.array([np.append(0, c)[np.searchsorted(fit.times, at, "right")] for c in fit.cinc])
