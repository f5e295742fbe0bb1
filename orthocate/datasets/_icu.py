"""A synthetic cohort shaped like the paper's private ICU data."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from orthocate.datasets._synthetic import SyntheticData
from superlearn.toolkit import read_seed

ICU_MODIFIERS = ("potassium", "ph", "fluid_intake", "fluid_output")


def make_synthetic_icu(n_rows: int = 3728, *, random_state: Any = None) -> SyntheticData:
    """Synthetic patients with acute kidney injury. No row is real, and no number is evidence.

    About 3% start dialysis (the treatment); the outcome is death within 7 days. The effect on that
    risk depends only on `ICU_MODIFIERS`: harm in most, benefit with high potassium, low pH or
    retained fluid. Decisions rest on what was recorded, so missing values hide no confounding.
    """
    rng = np.random.default_rng(read_seed(random_state))
    severity = rng.normal(size=n_rows)

    def measure(mean: float, spread: float, with_severity: float = 0.0) -> Any:
        noise = np.sqrt(1 - with_severity**2) * rng.normal(size=n_rows)
        return mean + spread * (with_severity * severity + noise)

    def choose(chances: dict[str, float]) -> Any:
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
    typical = {"weight": 80.6, "ph": 7.37, "urea": 60.0, "pf_ratio": 260.0}
    for column, share in zip(typical, (0.04, 0.06, 0.12, 0.1), strict=True):
        X.loc[rng.uniform(size=n_rows) < share, column] = np.nan

    chart = X.fillna(typical)
    sofa, urea = (chart["sofa"] - 10.9) / 4, 2 * np.log(chart["urea"] / 60)
    retained = np.log(chart["fluid_intake"] / chart["fluid_output"]) - 0.8
    indication = (chart["potassium"] - 4.4) + 8 * (7.37 - chart["ph"]) + 0.4 * retained
    chronic, planned = X["chronic_kidney_disease"] == "yes", X["admission"] == "planned surgery"
    propensity = expit(-3.92 + 0.4 * sofa + 0.4 * indication + 0.25 * urea + 0.5 * chronic)
    frailty = -1.8 + sofa + 0.5 * indication + 0.02 * (X["age"] - 64.5) - 0.8 * planned
    untreated = 0.02 + 0.6 * expit(frailty)
    helped = expit(2 * (indication - 1))
    effect = 0.3 * (1 - helped) - 0.1 * helped
    # The few who are helped most but were at little risk cannot fall below zero.
    untreated = np.maximum(untreated, 0.01 - effect)
    treatment = rng.binomial(1, propensity)
    y = rng.binomial(1, untreated + treatment * effect)
    return SyntheticData(X, y, treatment, effect.to_numpy(), propensity.to_numpy())
