"""How often 95% intervals cover the truth, with the fast library and with correct linear models."""

import argparse
import warnings
from pathlib import Path

from benchmarks.common import RESULTS, RUNS, save, versions
from benchmarks.coverage_studies import STUDIES
from benchmarks.replicates import run_replicates

FIRST_SEED = 100_000


def replicate(settings, key):
    models, study, number = key
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rows = list(STUDIES[models][study](settings["first_seed"] + number, models))
    return [{"models": models, **row, "warned": bool(caught)} for row in rows]


def summarise(rows, by):
    """A missing interval counts as one that misses."""
    return rows.groupby(by, sort=False, as_index=False).agg(
        intervals=("covered", "size"),
        coverage=("covered", "mean"),
        width=("width", "median"),
        bias=("error", "mean"),
        spread=("error", "std"),
        no_interval=("width", lambda width: width.isna().mean()),
        warned=("warned", "mean"),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=500)
    parser.add_argument("--studies", nargs="+", choices=[*STUDIES["fast"], "ranking"])
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED, help="develop on others")
    parser.add_argument("--n-jobs", type=int, default=-1)
    parser.add_argument("--runs", type=Path, default=RUNS, help="where replicates are saved")
    parser.add_argument("--results", type=Path, default=RESULTS)
    arguments = parser.parse_args()
    keys = [
        (models, study, number)
        for number in range(arguments.replicates)
        for models, studies in STUDIES.items()
        for study in studies
        if study in (arguments.studies or studies)
    ]
    settings = {"first_seed": arguments.first_seed, **versions()}
    rows = run_replicates(replicate, settings, keys, arguments.runs / "coverage", arguments.n_jobs)
    save("coverage", table := summarise(rows, ["models", "interval"]), arguments.results)
    print(table.round(3).to_string(index=False))


if __name__ == "__main__":
    main()
