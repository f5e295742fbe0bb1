"""A synthetic cohort shaped like the paper's private ICU data."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import expit

from orthocate._types import Array
from orthocate.datasets._synthetic import SyntheticData
from superlearn.toolkit import Seed, read_seed

ICU_MODIFIERS = ("potassium", "ph", "fluid_intake", "fluid_output")


def make_synthetic_icu(n_rows: int = 3728, *, random_state: Seed = None) -> SyntheticData:
    """Draw synthetic patients with acute kidney injury. No row is real, and no number is evidence.

    About 3% start dialysis (the treatment); the outcome is death within 7 days. The effect on that
    risk depends only on `ICU_MODIFIERS`: harm in most, benefit with high potassium, low pH or
    retained fluid. Decisions rest on what was recorded, so missing values hide no confounding.

    Parameters
    ----------
    n_rows : int, default=3728
        How many patients to draw. The default is the size of the paper's cohort.
    random_state : int, Generator or RandomState, optional
        Fixes the draw.

    Returns
    -------
    SyntheticData
        Thirteen covariates, of which three are text and four have missing values, a 0/1 outcome,
        the treatment, and the truth. The effect is a difference in risk.
    """
    rng = np.random.default_rng(read_seed(random_state))
    severity = rng.normal(size=n_rows)

    def measure(mean: float, sd: float, correlation: float = 0.0) -> Array:
        """A normal measurement that has this correlation with the unrecorded severity."""
        noise = np.sqrt(1 - correlation**2) * rng.normal(size=n_rows)
        return mean + sd * (correlation * severity + noise)

    def choose(chances: dict[str, float]) -> Array:
        return rng.choice(list(chances), n_rows, p=list(chances.values()))

    X = pd.DataFrame(
        {
            "age": measure(64.5, 14.9).clip(18, 98).round(),
            "weight": measure(80.6, 17.1).clip(35, 180).round(1),
            "sex": choose({"female": 0.32, "male": 0.68}),
            "admission": choose(
                {"no surgery": 0.45, "planned surgery": 0.3, "emergency surgery": 0.25}
            ),
            "chronic_kidney_disease": choose({"no": 0.85, "yes": 0.15}),
            "sofa": measure(10.9, 4.0, 0.8).clip(0, 24).round(),
            "hours_to_injury": np.exp(measure(2.7, 1.3)).round(1),
            "potassium": measure(4.4, 0.65, 0.3).round(1),
            "ph": measure(7.37, 0.08, -0.4).round(2),
            "fluid_intake": np.exp(measure(1.4, 0.5, 0.3)).round(2),
            "fluid_output": np.exp(measure(0.6, 0.6, -0.3)).round(2),
            "urea": np.exp(measure(4.1, 0.5, 0.4)).round(),
            "pf_ratio": measure(260, 90, -0.4).clip(50, 550).round(),
        }
    )
    for column, share in {"weight": 0.04, "ph": 0.06, "urea": 0.12, "pf_ratio": 0.1}.items():
        X.loc[rng.uniform(size=n_rows) < share, column] = np.nan

    # Treatment and outcome depend on the chart, on which a missing value counts as a typical one.
    chart = X.fillna({"ph": 7.37, "urea": 60.0})
    sofa = (chart["sofa"] - 10.9) / 4
    urea = 2 * np.log(chart["urea"] / 60)
    retained = np.log(chart["fluid_intake"] / chart["fluid_output"]) - 0.8
    indication = (chart["potassium"] - 4.4) + 8 * (7.37 - chart["ph"]) + 0.4 * retained
    chronic = X["chronic_kidney_disease"] == "yes"
    planned = X["admission"] == "planned surgery"
    propensity = expit(-3.92 + 0.4 * sofa + 0.4 * indication + 0.25 * urea + 0.5 * chronic)
    frailty = -1.8 + sofa + 0.5 * indication + 0.02 * (X["age"] - 64.5) - 0.8 * planned
    untreated = 0.02 + 0.6 * expit(frailty)
    helped = expit(2 * (indication - 1))
    effect = 0.3 * (1 - helped) - 0.1 * helped
    # A few who are helped most would otherwise have a negative risk when treated.
    untreated = np.maximum(untreated, 0.01 - effect)
    treatment = rng.binomial(1, propensity)
    y = rng.binomial(1, untreated + treatment * effect)
    return SyntheticData(X, y, treatment, effect.to_numpy(), propensity.to_numpy())
