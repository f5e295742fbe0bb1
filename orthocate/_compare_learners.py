"""The paper's comparison of learners, in one call."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from orthocate._estimands.weights import Weight
from orthocate._parameters import shared_parameters
from orthocate._report.comparison_pictures import draw_picture
from orthocate._report.page import page
from orthocate._report.sections.comparison import outline
from orthocate._studies.compare import compare
from orthocate._studies.results import ComparisonResults
from orthocate._types import Columns
from superlearn.toolkit import TableLike, contained, read_seed, warned, write_files

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False)
class Comparison(ComparisonResults):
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
        The warnings that were given, without any values that they quoted from the rows.
    settings : dict
        The arguments, seed and versions that reproduce the study.
    names : dict or None
        Those of the treatment and the outcome, where they came with any.
    """

    @shared_parameters
    def plot(self, kind: str = "effects", ax: Axes | None = None) -> Axes:
        """Draw one picture. For `curves`, use `plots.plot_effect_curve`.

        Parameters
        ----------
        kind : str, default="effects"
            Of the estimates: "averages". Of the held-out predictions: "effects",
            "effects_in_treated", "effects_by_propensity", "effects_by_propensity_in_treated",
            "share_positive", "calibration", "toc" or "qini". Of the nuisances: "overlap",
            "inverse_weights", "overlap_weights", "balance" or "ensembles".
        {ax}

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return draw_picture(self, kind, ax)

    def to_html(
        self, path: str | PathLike[str], *, title: str = "Who does the treatment help?"
    ) -> None:
        """Write the report: one page that needs no other file and no network.

        Parameters
        ----------
        path : str or path
            The file to write. One that exists is replaced, once the new one is complete.
        title : str, default="Who does the treatment help?"
            The page's heading.

        Returns
        -------
        None
        """
        write_files({Path(path): page(title, outline(self)).encode()})

    def __repr__(self) -> str:
        return self.summary.to_string(float_format="{:.3g}".format, na_rep="–")


@shared_parameters
@contained()
def compare_learners(
    X: TableLike,
    y: ArrayLike,
    *,
    treatment: ArrayLike,
    modifiers: Columns | None = None,
    learners: str | Weight | Iterable[str | Weight] = ("ipw", "dr", "r", "psdr"),
    test_size: float = 1 / 3,
    sample_weight: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    propensity: ArrayLike | None = None,
    **settings: Any,
) -> Comparison:
    """Fit several learners and judge them on held-out rows, as the paper's ICU analysis does.

    The nuisances are cross-fitted once on the training rows, and their fold models also predict
    the held-out rows. The T- and S-learners fit outcome models of their own.

    Parameters
    ----------
    {X, y, treatment, modifiers}
    learners : list of str or Weight, default=("ipw", "dr", "r", "psdr")
        Any of "ipw", "dr", "r", "psdr", "t" and "s". A weight, by name or as a `Weight`, stands
        for the `WeightedLearner` with that weight.
    test_size : float, default=1/3
        The share of the rows, or of the groups, that is held out.
    {sample_weight, groups, propensity}
    **settings
        `WeightedLearner`'s parameters, such as `library`, `cv`, `n_jobs` and `random_state`. Each
        learner gets those that it takes. `weight` sets the population for validation and balance.

    Returns
    -------
    Comparison
        The fitted learners, with tables, pictures and a report. Print it to see its `summary`.

    Examples
    --------
    >>> import numpy as np
    >>> from orthocate import compare_learners
    >>> rng = np.random.default_rng(0)
    >>> X, treatment = rng.normal(size=(600, 3)), rng.binomial(1, 0.5, 600)
    >>> y = X[:, 0] + treatment * X[:, 1] + rng.normal(size=600)
    >>> comparison = compare_learners(
    ...     X, y, treatment=treatment, learners=["dr", "r"], library="glm", random_state=0
    ... )
    >>> comparison.summary["population"].to_dict()
    {'dr': 'uniform', 'r': 'overlap'}
    >>> comparison.validation.predictions.shape
    (200, 2)
    """
    if {"event", "horizon", "control"} & settings.keys():
        raise TypeError(
            "compare_learners is the paper's comparison, of two arms and an uncensored outcome. "
            "For survival or labelled arms, and their report, use run_study."
        )
    settings |= {"modifiers": modifiers, "random_state": read_seed(settings.get("random_state"))}
    data = {"X": X, "y": y, "treatment": treatment}
    data |= {"sample_weight": sample_weight, "groups": groups, "propensity": propensity}
    return Comparison(**vars(warned(compare(data, learners, test_size, settings))))
