"""How often 95% intervals cover the truth, with the fast library and with correct linear models."""

import warnings

from benchmarks.common import save, study_arguments, versions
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
    parser = study_arguments(__doc__, 500, FIRST_SEED)
    parser.add_argument("--studies", nargs="+", choices=list(STUDIES["fast"] | STUDIES["linear"]))
    arguments = parser.parse_args()
    keys = [
        (models, study, number)
        for number in range(arguments.replicates)
        for models in ("fast", "linear")
        for study in STUDIES[models]
        if study in (arguments.studies or STUDIES[models])
    ]
    settings = {"first_seed": arguments.first_seed, **versions()}
    rows = run_replicates(replicate, settings, keys, arguments.runs / "coverage", arguments.n_jobs)
    save("coverage", table := summarise(rows, ["models", "interval"]), arguments.results)
    print(table.round(3).to_string(index=False))


if __name__ == "__main__":
    main()
