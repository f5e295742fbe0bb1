"""What the study's report says. It reads results and computes no statistics."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from orthocate import plots
from orthocate._report import page
from orthocate._studies.comparison_results import ComparisonResults, picture
from orthocate._wording import interval, number, population

_MOST_CURVES = 12
_plot_differences = partial(plots.plot_estimates, scale="difference")
_METHODS = {
    "ipw": "inverse-probability weighting",
    "dr": "doubly robust learner",
    "r": "R-learner",
    "psdr": "propensity-weighted DR-learner",
    "t": "one outcome model per arm",
    "s": "one outcome model",
}


def render(study: ComparisonResults, title: str) -> str:
    sections = (_opening, _averages, _individuals, _validation, _comparability, _methods)
    return page.document(title, (part for section in sections for part in section(study)))


def _with_error(values: pd.Series, errors: pd.Series) -> list[str]:
    pairs = zip(values, errors, strict=True)
    return ["–" if np.isnan(v) else f"{number(v)} ± {number(e)}" for v, e in pairs]


def _picture(study: ComparisonResults, kind: str, caption: str, rows: int = 0) -> str:
    return page.figure(partial(picture, study, kind), caption, rows)


def _opening(study: ComparisonResults) -> Iterator[str]:
    rows = study.rows
    if study.names:
        named = (f"{role} is {name}" for role, name in study.names.items())
        yield page.text(f"The {' and the '.join(named)}.")
    yield page.text(
        f"Of {len(rows):,} people, {rows['treatment'].sum():,} ({rows['treatment'].mean():.1%}) "
        f"were treated. {rows['held_out'].sum():,} were held out to test the results; the models "
        "were fitted on the others."
    )
    meaning = (
        "a difference in risk: 0.05 means 5 more events per 100 people with treatment than without"
        if study.binary
        else "the mean outcome with treatment minus that without, in the outcome's own unit"
    )
    yield page.text(
        f"An effect is {meaning}. It is causal only if the covariates include everything that "
        "influenced both treatment and outcome, which no check on this page can confirm."
    )
    yield page.text("Warnings", "h2")
    yield page.warning_list(study.warnings) if study.warnings else page.text("There were none.")


def _averages(study: ComparisonResults) -> Iterator[str]:
    summary = study.summary
    yield page.text("Average effects", "h2")
    yield page.text(
        "Each method averages over its own population, so the rows can differ without any being "
        "wrong. Methods without an interval cannot give a valid one."
    )
    intervals = summary.rename(columns={"average": "value"}).iterrows()
    columns = {
        "Method": [_METHODS.get(name, "weighted orthogonal learner") for name in summary.index],
        "Among": summary["population"].map(population),
        "Average effect (95% interval)": [interval(row) for _, row in intervals],
    }
    yield page.table(pd.DataFrame(columns, index=summary.index).rename_axis("Learner"))
    yield page.figures([_picture(study, "averages", "Average effects with 95% intervals.")])


def _individuals(study: ComparisonResults) -> Iterator[str]:
    yield page.text("For whom does it work?", "h2")
    yield page.text(
        f"The effect by one characteristic at a time, among {population(study.validation.weight)}."
        " The dark area is the 95% interval at each point; the pale band holds for the whole curve."
        " If a flat line fits inside the band, the data do not show that the effect varies."
    )
    if len(study.curves) > _MOST_CURVES:
        yield page.text(f"The first {_MOST_CURVES} of {len(study.curves)} modifiers are shown.")
    yield page.figures(
        page.figure(partial(plots.plot_effect_curve, table), f"Effect by {name}.")
        if "band_lower" in table
        else page.figure(partial(_plot_differences, table), f"Effect by {name}.", len(table))
        for name, table in list(study.curves.items())[:_MOST_CURVES]
    )
    yield page.text("Predictions for individuals", "h3")
    yield page.text("These are for the held-out people. They have no intervals.")
    captions = {
        "effects": "Predicted effects. Dashed lines are means.",
        "effects_in_treated": "The same, among the treated.",
        "effects_by_propensity": "Predicted effects against the chance of being treated.",
        "share_positive": "The share predicted to be harmed, if the outcome is a bad one.",
    }
    yield page.figures(_picture(study, kind, caption) for kind, caption in captions.items())


def _validation(study: ComparisonResults) -> Iterator[str]:
    validation = study.validation
    loss, calibration = validation.loss, validation.calibration
    areas = validation.areas.xs("toc", level="curve")
    yield page.text("Do the predictions hold up?", "h2")
    yield page.text(
        f"Tested on the held-out rows, among {population(validation.weight)}; ± is one standard "
        "error. Extra error is squared error above the best learner's. A slope near 1 means that "
        "predicted differences between people are real, and near 0 that they are noise. A ranking "
        "gain above 0 means that those predicted to have larger effects do have them."
    )
    columns = {
        "Extra error": _with_error(loss["excess"], loss["excess_std_error"]),
        "Slope": _with_error(calibration["slope"], calibration["slope_std_error"]),
        "p for a real difference": calibration["p_heterogeneity"].map(number),
        "p against calibration": calibration["p_calibration"].map(number),
        "Ranking gain (TOC area)": _with_error(areas["value"], areas["std_error"]),
    }
    yield page.table(pd.DataFrame(columns, index=loss.index).rename_axis("Learner"))
    captions = {
        "calibration": "People grouped by predicted effect. Ideally each dot is on the line.",
        "toc": "How much larger the effect is in those ranked highest, with 95% intervals.",
    }
    yield page.figures(_picture(study, kind, caption) for kind, caption in captions.items())


def _comparability(study: ComparisonResults) -> Iterator[str]:
    yield page.text("Are the treated and untreated comparable? Overlap and balance", "h2")
    captions = {
        "overlap": "The chance of being treated. Effects are learned where the arms overlap.",
        "inverse_weights": "Weights for the effect in everyone. Large ones make it unstable.",
        "overlap_weights": "Overlap weights, which never exceed 1.",
    }
    pictures = [_picture(study, kind, caption) for kind, caption in captions.items()]
    caption = "Differences between the arms. Under 0.1, the dashed line, is usually called small."
    yield page.figures(
        [*pictures, _picture(study, "balance", caption, min(len(study.balance), 25))]
    )
    weights = study.weight_summary
    columns = {
        "Training rows": weights["rows"].map("{:,}".format),
        "Effective size after weighting": weights["effective_size"].map("{:,.0f}".format),
        "Share of the heaviest row": weights["largest_share"].map("{:.1%}".format),
    }
    yield page.table(pd.DataFrame(columns).rename_axis("Arm"))
    yield page.text("Who was studied", "h3")
    yield page.text(
        "Mean ± standard deviation in the training rows; for a category, its share. "
        f"The weighted population is {population(study.validation.weight)}."
    )
    table = study.population
    names = ("observed", "treated", "weighted")
    described = {
        name.capitalize(): np.where(
            table["is_share"],
            table[name].map("{:.1%}".format),
            _with_error(table[name], table[f"{name}_sd"]),
        )
        for name in names
    }
    yield page.table(pd.DataFrame(described, index=table.index).rename_axis("Covariate"))


def _methods(study: ComparisonResults) -> Iterator[str]:
    if len(study.ensemble_weights):
        yield page.text("Ensemble weights", "h2")
        caption = "How much each model relies on each learner of its library."
        yield page.figures([_picture(study, "ensembles", caption, len(study.ensemble_weights))])
    yield page.text("Settings and versions", "h2")
    yield page.text("With the same data, compare_learners gives this page again from these.")
    settings = {name: repr(value) for name, value in study.settings.items() if name != "versions"}
    settings["versions"] = ", ".join(f"{k} {v}" for k, v in study.settings["versions"].items())
    yield page.table(pd.Series(settings).to_frame("Value").rename_axis("Setting"))
