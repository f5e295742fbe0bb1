"""What a comparison of learners found, and its pictures."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from orthocate import plots
from orthocate._inference.variation.validation import Validation


@dataclass(frozen=True, repr=False)
class ComparisonResults:
    """The attributes of `Comparison`, which documents them."""

    learners: dict[str, Any]
    summary: pd.DataFrame
    validation: Validation
    rows: pd.DataFrame
    population: pd.DataFrame
    balance: pd.DataFrame
    weight_summary: pd.DataFrame
    ensemble_weights: pd.DataFrame
    curves: dict[Any, pd.DataFrame]
    binary: bool
    warnings: list[str]
    settings: dict[str, Any]
    names: dict[str, str] | None = None


def picture(study: ComparisonResults, kind: str, ax: Any = None) -> Any:
    rows, effects = study.rows, study.validation.predictions
    test = rows[rows["held_out"]]
    treated = test["treatment"].to_numpy() == 1
    pictures: dict[str, tuple[Any, ...]] = {
        "averages": (
            partial(plots.plot_estimates, scale="difference"),
            study.summary.rename(columns={"average": "value"}),
        ),
        "effects": (plots.plot_effects, effects),
        "effects_in_treated": (plots.plot_effects, effects[treated]),
        "effects_by_propensity": (
            plots.plot_effects_by_propensity,
            effects,
            test["propensity"],
        ),
        "effects_by_propensity_in_treated": (
            plots.plot_effects_by_propensity,
            effects[treated],
            test["propensity"][treated],
        ),
        "share_positive": (plots.plot_share_positive, study.summary["share_positive"]),
        "overlap": (plots.plot_by_arm, rows["propensity"], rows["treatment"]),
        "inverse_weights": (plots.plot_by_arm, rows["inverse_weight"], rows["treatment"], True),
        "overlap_weights": (plots.plot_by_arm, rows["overlap_weight"], rows["treatment"]),
        "balance": (plots.plot_balance, study.balance),
        "ensembles": (plots.plot_ensemble_weights, study.ensemble_weights),
        "calibration": (plots.plot_calibration, study.validation),
        "toc": (plots.plot_toc, study.validation),
        "qini": (plots.plot_qini, study.validation),
    }
    if kind not in pictures:
        raise ValueError(f"kind must be one of {list(pictures)}, not {kind!r}.")
    if kind == "ensembles" and study.ensemble_weights.empty:
        raise ValueError("No model of this study is an ensemble, so there are no weights.")
    draw, *arguments = pictures[kind]
    return draw(*arguments, ax=ax)
