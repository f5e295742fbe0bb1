"""The report of a comparison of learners, section by section."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from orthocate import plots
from orthocate._report.comparison_pictures import draw_picture
from orthocate._report.sections.blocks import (
    Alerts,
    Block,
    Heading,
    Outline,
    Picture,
    Settings,
    TextTable,
)
from orthocate._studies.results import ComparisonResults
from orthocate._studies.sharing import shareable_settings
from orthocate._wording import interval, number, population

_MOST_CURVES = 12
_MOST_BALANCE_ROWS = 25  # as many as `plot_balance` shows by default
_METHODS = {
    "ipw": "inverse-probability weighting",
    "dr": "doubly robust learner",
    "r": "R-learner",
    "psdr": "propensity-weighted DR-learner",
    "t": "one outcome model per arm",
    "s": "one outcome model",
}
_CAPTIONS = {
    "averages": "Average effects with 95% intervals.",
    "effects": "Predicted effects. Dashed lines are means.",
    "effects_in_treated": "The same, among the treated.",
    "effects_by_propensity": "Predicted effects against the chance of being treated.",
    "share_positive": "The share predicted to be harmed, if the outcome is a bad one.",
    "calibration": "People grouped by predicted effect. Ideally each dot is on the line.",
    "toc": "How much larger the effect is in those ranked highest, with 95% intervals.",
    "overlap": "The chance of being treated. Effects are learned where the arms overlap.",
    "inverse_weights": "Weights for the effect in everyone. Large ones make it unstable.",
    "overlap_weights": "Overlap weights, which never exceed 1.",
    "balance": "Differences between the arms. Under 0.1, the dashed line, is usually called small.",
    "ensembles": "How much each model relies on each learner of its library.",
}


def outline(results: ComparisonResults) -> Outline:
    sections = {
        "": _opening(results),
        "Warnings": [Alerts(results.warnings)],
        "Average effects": _averages(results),
        "For whom does it work?": _individuals(results),
        "Do the predictions hold up?": _validation(results),
        "Are the treated and untreated comparable? Overlap and balance": _comparability(results),
        "Ensemble weights": _ensembles(results),
        "Settings and versions": _settings(results),
    }
    return {heading: list(blocks) for heading, blocks in sections.items()}


def _picture(results: ComparisonResults, kind: str, rows: int = 0) -> Picture:
    return Picture(kind, _CAPTIONS[kind], partial(draw_picture, results, kind), rows)


def _table(name: str, corner: str, columns: dict[str, Any]) -> TextTable:
    """A table of these columns, whose index names the rows. `corner` heads those names."""
    return TextTable(name, "", pd.DataFrame(columns).rename_axis(corner))


def _plus_minus(values: pd.Series, spreads: pd.Series) -> list[str]:
    """Each value ± its standard error or deviation."""
    pairs = zip(values, spreads, strict=True)
    return ["–" if np.isnan(v) else f"{number(v)} ± {number(spread)}" for v, spread in pairs]


def _opening(results: ComparisonResults) -> Iterator[Block]:
    """Who was studied, and what an effect means."""
    rows = results.rows
    if results.names:
        named = (f"{role} is {name}" for role, name in results.names.items())
        yield f"The {' and the '.join(named)}."
    yield (
        f"Of {len(rows):,} people, {rows['treatment'].sum():,} ({rows['treatment'].mean():.1%}) "
        f"were treated. {rows['held_out'].sum():,} were held out to test the results; the models "
        "were fitted on the others."
    )
    meaning = (
        "a difference in risk: 0.05 means 5 more events per 100 people with treatment than without"
        if results.binary
        else "the mean outcome with treatment minus that without, in the outcome's own unit"
    )
    yield (
        f"An effect is {meaning}. It is causal only if the covariates include everything that "
        "influenced both treatment and outcome, which no check on this page can confirm."
    )


def _averages(results: ComparisonResults) -> Iterator[Block]:
    """Each learner's average effect, as a table and a picture."""
    summary = results.summary.rename(columns={"average": "value"})
    yield (
        "Each method averages over its own population, so the rows can differ without any being "
        "wrong. Methods without an interval cannot give a valid one."
    )
    columns = {
        "Method": [_METHODS.get(name, "weighted orthogonal learner") for name in summary.index],
        "Among": summary["population"].map(population),
        "Average effect (95% interval)": summary.apply(interval, axis=1),
    }
    yield _table("averages", "Learner", columns)
    yield _picture(results, "averages")


def _individuals(results: ComparisonResults) -> Iterator[Block]:
    """The effect by each modifier, then the predictions for the held-out rows."""
    who = population(results.validation.weight)
    yield (
        f"The effect by one characteristic at a time, among {who}. The dark area is the 95% "
        "interval at each point; the pale band holds for the whole curve. If a flat line fits "
        "inside the band, the data do not show that the effect varies."
    )
    if len(results.curves) > _MOST_CURVES:
        yield f"The first {_MOST_CURVES} of {len(results.curves)} modifiers are shown."
    for name, table in list(results.curves.items())[:_MOST_CURVES]:
        yield _effect_by(table, f"Effect by {name}.")
    yield Heading("Predictions for individuals")
    yield "These are for the held-out people. They have no intervals."
    for kind in ("effects", "effects_in_treated", "effects_by_propensity", "share_positive"):
        yield _picture(results, kind)


def _effect_by(table: pd.DataFrame, caption: str) -> Picture:
    """The picture of an effect curve, or of a table of group effects."""
    if "band_lower" in table:
        return Picture("curve", caption, partial(plots.plot_effect_curve, table))
    draw = partial(plots.plot_estimates, table, scale="difference")
    return Picture("groups", caption, draw, rows=len(table))


def _validation(results: ComparisonResults) -> Iterator[Block]:
    """Each learner's loss, calibration and ranking on the held-out rows."""
    validation = results.validation
    loss, calibration = validation.loss, validation.calibration
    areas = validation.areas.xs("toc", level="curve")
    yield (
        f"Tested on the held-out rows, among {population(validation.weight)}; ± is one standard "
        "error. Extra error is squared error above the best learner's. A slope near 1 means that "
        "predicted differences between people are real, and near 0 that they are noise. A ranking "
        "gain above 0 means that those predicted to have larger effects do have them."
    )
    columns = {
        "Extra error": _plus_minus(loss["excess"], loss["excess_std_error"]),
        "Slope": _plus_minus(calibration["slope"], calibration["slope_std_error"]),
        "p for a real difference": calibration["p_heterogeneity"].map(number),
        "p against calibration": calibration["p_calibration"].map(number),
        "Ranking gain (TOC area)": _plus_minus(areas["value"], areas["std_error"]),
    }
    yield _table("validation", "Learner", columns)
    yield _picture(results, "calibration")
    yield _picture(results, "toc")


def _comparability(results: ComparisonResults) -> Iterator[Block]:
    """Overlap, weights and balance, then the covariates in three populations."""
    for kind in ("overlap", "inverse_weights", "overlap_weights"):
        yield _picture(results, kind)
    yield _picture(results, "balance", rows=min(len(results.balance), _MOST_BALANCE_ROWS))
    weights = results.weight_summary
    columns = {
        "Training rows": weights["rows"].map("{:,}".format),
        "Effective size after weighting": weights["effective_size"].map("{:,.0f}".format),
        "Share of the heaviest row": weights["largest_share"].map("{:.1%}".format),
    }
    yield _table("weights", "Arm", columns)
    yield Heading("Who was studied")
    yield (
        "Mean ± standard deviation in the training rows; for a category, its share. "
        f"The weighted population is {population(results.validation.weight)}."
    )
    table, columns = results.population, {}
    for name in ("observed", "treated", "weighted"):
        shares = table[name].map("{:.1%}".format)
        moments = _plus_minus(table[name], table[f"{name}_sd"])
        columns[name.capitalize()] = shares.where(table["is_share"], moments)
    yield _table("population", "Covariate", columns)


def _ensembles(results: ComparisonResults) -> Iterator[Block]:
    if count := len(results.ensemble_weights):
        yield _picture(results, "ensembles", rows=count)


def _settings(results: ComparisonResults) -> Iterator[Block]:
    """Every setting, and the versions."""
    yield "With the same data, compare_learners gives this page again from these."
    settings = {name: repr(value) for name, value in shareable_settings(results.settings).items()}
    settings["versions"] = ", ".join(f"{k} {v}" for k, v in results.settings["versions"].items())
    yield Settings(settings)
