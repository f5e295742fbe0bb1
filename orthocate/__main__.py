"""`python -m orthocate`: the paper's ICU study, on a synthetic cohort."""

import argparse
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from orthocate import Comparison, compare_learners, metrics
from orthocate._estimands.weights import resolve
from orthocate.datasets import ICU_MODIFIERS, SyntheticData, make_synthetic_icu
from superlearn.exceptions import SuperLearnWarning


def _table(study: Comparison, cohort: SyntheticData) -> pd.DataFrame:
    """The summary beside the truth, which only synthetic data have."""
    summary, test = study.summary, cohort[study.rows["held_out"].to_numpy()]
    weights = [resolve(name)(cohort.true_propensity) for name in summary["population"]]
    bounds = zip(summary["lower"], summary["upper"], strict=True)
    predictions = study.validation.predictions
    columns = {
        "population": summary["population"],
        "average": summary["average"],
        "95% interval": ["none" if np.isnan(a) else f"{a:.3f} to {b:.3f}" for a, b in bounds],
        "truth": [np.average(cohort.true_effect, weights=weight) for weight in weights],
        "harmed": summary["share_positive"].map("{:.0%}".format),
        "test RMSE": [metrics.mse(test.true_effect, predictions[g]) ** 0.5 for g in predictions],
    }
    return pd.DataFrame(columns).rename_axis(None)


def _main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m orthocate", description=__doc__)
    parser.add_argument("--library", default="fast", choices=["fast", "paper", "glm"])
    parser.add_argument("--seed", type=int, default=0, help="for the cohort and the fit")
    parser.add_argument("--output", type=Path, default="orthocate-report.html", help="the report")
    arguments = parser.parse_args(argv)
    if arguments.seed < 0:
        parser.error("--seed must be 0 or more")
    if arguments.output.is_dir() or not arguments.output.parent.is_dir():
        parser.error(f"--output must be a file in a folder that exists, not {arguments.output}")
    cohort = make_synthetic_icu(random_state=arguments.seed)
    print(
        f"Synthetic ICU cohort: {len(cohort):,} patients, {cohort.treatment.sum()} given dialysis"
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SuperLearnWarning)  # printed below, without source lines
        study = compare_learners(
            cohort.X,
            cohort.y,
            treatment=cohort.treatment,
            modifiers=list(ICU_MODIFIERS),
            library=arguments.library,
            random_state=arguments.seed,
            n_jobs=-1,
            verbose=True,
        )
    study.to_html(arguments.output, title="Early dialysis and 7-day mortality: a synthetic cohort")
    for message in study.warnings:
        print("\n" + textwrap.fill(f"Warning: {message}", 80))
    print("\nEffect of dialysis on the risk of death within 7 days\n")
    print(_table(study, cohort).to_string(float_format="{:.3f}".format))
    print(f"\nReport: {arguments.output}")


if __name__ == "__main__":
    _main()
