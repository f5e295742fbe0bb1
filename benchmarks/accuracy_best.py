"""Test error of AutoLearner with each library, beside a T-learner and a release's AutoLearner."""

import time
import warnings
from pathlib import Path

import pandas as pd

from benchmarks.accuracy import STUDIES, in_release, row, split
from benchmarks.common import save, study_arguments, versions
from benchmarks.replicates import run_replicates
from orthocate import AutoLearner, TLearner

TOOLS = {"best": (AutoLearner, "best"), "fast": (AutoLearner, "fast"), "T": (TLearner, "fast")}


def replicate(settings, key):
    warnings.simplefilter("ignore")
    train, test = split(settings["seed"], *key)
    rows = []
    for tool, (kind, library) in TOOLS.items():
        started = time.process_time()
        model = kind(library=library, random_state=key[1])
        model.fit(train.X, train.y, treatment=train.treatment)
        seconds = time.process_time() - started
        rows.append(row(*key, tool, test, model.predict(test.X), seconds))
    return rows


def main():
    parser = study_arguments(__doc__, 10, 500)
    parser.add_argument("--release", type=Path, help="a folder with release 0.2.0's source")
    arguments = parser.parse_args()
    keys = [(design, k) for k in range(arguments.replicates) for design in STUDIES]
    settings, runs = {"seed": arguments.first_seed, **versions()}, arguments.runs
    tables = [run_replicates(replicate, settings, keys, runs / "accuracy_best", arguments.n_jobs)]
    if arguments.release:
        settings |= {"release": str(arguments.release.resolve()), "kind": "AutoLearner"}
        settings["replicates"] = arguments.replicates
        keys, runs = [(design,) for design in STUDIES], runs / f"auto_{arguments.replicates}"
        tables.append(run_replicates(in_release, settings, keys, runs, arguments.n_jobs))
    table = pd.concat(tables).astype({"seconds": float})
    save("accuracy_best", table, arguments.results)
    print(table.pivot_table("mse", "design", "tool", sort=False).round(3))


if __name__ == "__main__":
    main()
