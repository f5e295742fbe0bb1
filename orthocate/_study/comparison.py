"""The result of a study."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from orthocate import plots
from orthocate._analysis.validation import Validation
from orthocate._study.report import render


@dataclass(frozen=True, repr=False)
class Comparison:
    """What `compare_learners` found.

    Attributes
    ----------
    learners : dict
        The fitted learners by name.
    summary : DataFrame
        Per learner: the average effect in its own population, from the training rows; then, on the
        held-out rows, its predictions' mean, deviation and share above zero (the share predicted
        to be harmed, if the outcome is a bad one), its loss above the best, and its slope.
    validation : Validation
        On the held-out rows, whose effects are in `validation.predictions`.
    rows : DataFrame
        Every row's nuisances, whether it was held out, and its inverse and overlap weights.
    population, balance, weight_summary, ensemble_weights : DataFrame
        Diagnostics on the training rows, under the weight of the validation.
    curves : dict
        By modifier, its `effect_curve` or `group_effects` under that weight.
    binary : bool
        Whether effects are risk differences.
    warnings : list of str
    settings : dict
        The arguments, seed and versions that reproduce the study.
    """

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

    def plot(self, kind: str = "effects", ax: Any = None) -> Any:
        """Draw one picture and return its axes. For `curves`, use `plots.plot_effect_curve`.

        `kind` is "averages", "effects", "effects_in_treated", "effects_by_propensity",
        "effects_by_propensity_in_treated", "share_positive", "overlap", "inverse_weights",
        "overlap_weights", "balance", "ensembles", "calibration", "toc" or "qini".
        """
        rows, effects = self.rows, self.validation.predictions
        test = rows[rows["held_out"]]
        treated = test["treatment"].to_numpy() == 1
        pictures: dict[str, tuple[Any, ...]] = {
            "averages": (plots.plot_estimates, self.summary.rename(columns={"average": "value"})),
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
            "share_positive": (plots.plot_share_positive, self.summary["share_positive"]),
            "overlap": (plots.plot_by_arm, rows["propensity"], rows["treatment"]),
            "inverse_weights": (plots.plot_by_arm, rows["inverse_weight"], rows["treatment"], True),
            "overlap_weights": (plots.plot_by_arm, rows["overlap_weight"], rows["treatment"]),
            "balance": (plots.plot_balance, self.balance),
            "ensembles": (plots.plot_ensemble_weights, self.ensemble_weights),
            "calibration": (plots.plot_calibration, self.validation),
            "toc": (plots.plot_toc, self.validation),
            "qini": (plots.plot_qini, self.validation),
        }
        if kind not in pictures:
            raise ValueError(f"kind must be one of {list(pictures)}, not {kind!r}.")
        if kind == "ensembles" and self.ensemble_weights.empty:
            raise ValueError("No model of this study is an ensemble, so there are no weights.")
        draw, *arguments = pictures[kind]
        return draw(*arguments, ax=ax)

    def to_html(
        self, path: str | PathLike[str], *, title: str = "Who does the treatment help?"
    ) -> None:
        """Write the report: one page that needs no other file and no network."""
        Path(path).write_text(render(self, title), encoding="utf-8")

    def __repr__(self) -> str:
        return self.summary.to_string(float_format="{:.3g}".format, na_rep="–")
