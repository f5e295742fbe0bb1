"""How often 95% intervals for the averages cover the truth with `library="best"`."""

from benchmarks.common import save, study_arguments, versions
from benchmarks.coverage import FIRST_SEED, replicate, summarise
from benchmarks.coverage_studies import STUDIES
from benchmarks.replicates import run_replicates


def main():
    arguments = study_arguments(__doc__, 200, FIRST_SEED).parse_args()
    keys = [("best", study, k) for k in range(arguments.replicates) for study in STUDIES["best"]]
    settings, runs = {"first_seed": arguments.first_seed, **versions()}, arguments.runs / "best"
    rows = run_replicates(replicate, settings, keys, runs, arguments.n_jobs)
    save("coverage_best", table := summarise(rows, ["models", "interval"]), arguments.results)
    print(table.round(3).to_string(index=False))


if __name__ == "__main__":
    main()
