"""`python -m orthocate`: a whole study of a synthetic ICU registry, beside the truth."""

import argparse
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from orthocate import Comparison, compare_learners, metrics, run_study
from orthocate._estimands.weights import resolve
from orthocate._wording import listing
from orthocate.datasets import ICU_MODIFIERS, SyntheticData, make_synthetic_icu
from superlearn.exceptions import SuperLearnWarning

# With the paper's 3,728 patients the variation is found less than half the time.
ROWS = 16_000
_PAPER_ROWS = 3_728
_FEWEST_ROWS = 1_000  # of whom about 30 are treated
_LABELS = {
    "death": "death within 7 days",
    "ph": "pH",
    "sofa": "SOFA score",
    "pf_ratio": "P/F ratio",
}
_LABELS |= {
    name: name.replace("_", " ")
    for name in ("fluid_intake", "fluid_output", "hours_to_injury", "chronic_kidney_disease")
}
_UNITS = {
    "age": "years",
    "weight": "kg",
    "potassium": "mmol/L",
    "fluid_intake": "L",
    "fluid_output": "L",
}


def _table(comparison: Comparison, cohort: SyntheticData) -> pd.DataFrame:
    """The summary beside the truth, which only synthetic data have."""
    summary, predictions = comparison.summary, comparison.validation.predictions
    held_out_truth = cohort[comparison.rows["held_out"].to_numpy()].true_effect
    weights = [resolve(name)(cohort.true_propensity) for name in summary["population"]]
    bounds = zip(summary["lower"], summary["upper"], strict=True)
    columns = {
        "population": summary["population"],
        "average": summary["average"],
        "95% interval": ["none" if np.isnan(a) else f"{a:.3f} to {b:.3f}" for a, b in bounds],
        "truth": [np.average(cohort.true_effect, weights=weight) for weight in weights],
        "harmed": summary["share_positive"].map("{:.0%}".format),
        "test RMSE": [
            metrics.mse(held_out_truth, predictions[name]) ** 0.5 for name in predictions
        ],
    }
    return pd.DataFrame(columns).rename_axis(None)


def _truth(cohort: SyntheticData) -> str:
    """The true effect in the overlap population, in words."""
    weight = resolve("overlap")(cohort.true_propensity)
    average = np.average(cohort.true_effect, weights=weight)
    lowered = np.average(cohort.true_effect < 0, weights=weight)
    return (
        f"The truth, known since the cohort is synthetic: in that population dialysis raises the "
        f"risk by {100 * average:.1f} percentage points. The effect varies with "
        f"{listing(ICU_MODIFIERS)}, and is a benefit for {lowered:.0%}."
    )


def _opening(cohort: SyntheticData) -> str:
    """The cohort's size, and what that size can show."""
    text = (
        f"Synthetic ICU cohort: {len(cohort):,} patients, {cohort.treatment.sum():,} given "
        f"dialysis. The default, {ROWS:,}, is a registry in which the fast library finds the "
        f"variation for at least nine seeds in ten. With the paper's {_PAPER_ROWS:,} "
        f"(--rows {_PAPER_ROWS}) it does so for about four in ten."
    )
    return textwrap.fill(text, 88, break_on_hyphens=False)


def _read_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    """The command line's options. A bad one ends the program before any fitting."""
    parser = argparse.ArgumentParser(prog="python -m orthocate", description=__doc__)
    parser.add_argument("--library", default="fast", choices=["fast", "best", "paper", "glm"])
    parser.add_argument("--rows", type=int, default=ROWS, help="patients (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=0, help="for the cohort and the fit")
    parser.add_argument("--output", type=Path, default="orthocate-report.html", help="the report")
    arguments = parser.parse_args(argv)
    arguments.output = arguments.output.expanduser()
    if arguments.rows < _FEWEST_ROWS:
        parser.error(f"--rows must be {_FEWEST_ROWS} or more, since only 3% are treated")
    if arguments.seed < 0:
        parser.error("--seed must be 0 or more")
    if arguments.output.is_dir() or not arguments.output.parent.is_dir():
        parser.error(f"--output must be a file in a folder that exists, not {arguments.output}")
    return arguments


def _main(argv: Sequence[str] | None = None) -> None:
    """Run the study and the comparison, print both, and write the study's report."""
    arguments = _read_arguments(argv)
    cohort = make_synthetic_icu(arguments.rows, random_state=arguments.seed)
    print(_opening(cohort))
    settings = {"library": arguments.library, "random_state": arguments.seed, "n_jobs": -1}
    settings |= {"modifiers": list(ICU_MODIFIERS), "verbose": True}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SuperLearnWarning)  # printed below, without source lines
        study = run_study(
            cohort.X.assign(dialysis=cohort.treatment, death=cohort.y),
            outcome="death",
            treatment="dialysis",
            covariates=list(cohort.X),
            higher_is_better=False,
            weight="overlap",  # with 3% treated, many patients have no treated counterpart
            n_repeats=1 if arguments.library == "paper" else None,
            labels=_LABELS,
            units=_UNITS,
            **settings,
        )
        comparison = compare_learners(cohort.X, cohort.y, treatment=cohort.treatment, **settings)
    study.to_html(arguments.output, title="Early dialysis and 7-day mortality: a synthetic cohort")
    print(f"\n{study}\n\n{textwrap.fill(_truth(cohort), 88)}")
    print("\nThe paper's learners, fitted on two thirds of the rows\n")
    print(_table(comparison, cohort).to_string(float_format="{:.3f}".format))
    for message in dict.fromkeys(study.warnings + comparison.warnings):
        print("\n" + textwrap.fill(f"Warning: {message}", 88))
    print(f"\nReport: {arguments.output}")


if __name__ == "__main__":
    _main()
