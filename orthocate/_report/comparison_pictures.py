"""The pictures of a comparison of learners, by name."""

from functools import partial
from typing import Any

from orthocate import plots
from orthocate._studies.results import ComparisonResults


def draw_picture(results: ComparisonResults, kind: str, ax: Any = None) -> Any:
    """Draw one of the pictures that `Comparison.plot` lists, and return its axes."""
    rows, summary, validation = results.rows, results.summary, results.validation
    effects, test = validation.predictions, rows[rows["held_out"]]
    treated = test["treatment"].to_numpy() == 1
    averages = summary.rename(columns={"average": "value"})
    by_propensity = plots.plot_effects_by_propensity
    by_arm = partial(plots.plot_by_arm, treatment=rows["treatment"])
    pictures = {
        "averages": partial(plots.plot_estimates, averages, scale="difference"),
        "effects": partial(plots.plot_effects, effects),
        "effects_in_treated": partial(plots.plot_effects, effects[treated]),
        "effects_by_propensity": partial(by_propensity, effects, test["propensity"]),
        "effects_by_propensity_in_treated": partial(
            by_propensity, effects[treated], test["propensity"][treated]
        ),
        "share_positive": partial(plots.plot_share_positive, summary["share_positive"]),
        "overlap": partial(by_arm, rows["propensity"]),
        "inverse_weights": partial(by_arm, rows["inverse_weight"], log=True),
        "overlap_weights": partial(by_arm, rows["overlap_weight"]),
        "balance": partial(plots.plot_balance, results.balance),
        "ensembles": partial(plots.plot_ensemble_weights, results.ensemble_weights),
        "calibration": partial(plots.plot_calibration, validation),
        "toc": partial(plots.plot_toc, validation),
        "qini": partial(plots.plot_qini, validation),
    }
    if kind not in pictures:
        raise ValueError(f"kind must be one of {list(pictures)}, not {kind!r}.")
    if kind == "ensembles" and results.ensemble_weights.empty:
        raise ValueError("No model of this study is an ensemble, so there are no weights.")
    return pictures[kind](ax=ax)
