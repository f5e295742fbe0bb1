"""The result of a study."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from orthocate._studies.findings import Findings, picture
from orthocate._studies.report import render


@dataclass(frozen=True, repr=False)
class Comparison(Findings):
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
    names : dict or None
        Those of the treatment and the outcome, where they came with any.
    """

    def plot(self, kind: str = "effects", ax: Any = None) -> Any:
        """Draw one picture and return its axes. For `curves`, use `plots.plot_effect_curve`.

        `kind` is "averages", "effects", "effects_in_treated", "effects_by_propensity",
        "effects_by_propensity_in_treated", "share_positive", "overlap", "inverse_weights",
        "overlap_weights", "balance", "ensembles", "calibration", "toc" or "qini".
        """
        return picture(self, kind, ax)

    def to_html(
        self, path: str | PathLike[str], *, title: str = "Who does the treatment help?"
    ) -> None:
        """Write the report: one page that needs no other file and no network."""
        Path(path).write_text(render(self, title), encoding="utf-8")

    def __repr__(self) -> str:
        return self.summary.to_string(float_format="{:.3g}".format, na_rep="–")
