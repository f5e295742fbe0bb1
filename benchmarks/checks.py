"""The input's checks: false alarms on real frames, faults found in spoilt ones, and their time.

Whether a finding is true takes reading. `checks_labels.csv` holds those readings, which are
model-labelled; a finding without one is printed, and counted as unread. The label "cluster" marks
rows that are alike without being one unit, such as siblings.
"""

import argparse
import timeit
import zlib
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.checks_frames import HALVES, examine, real_cases
from benchmarks.checks_spoils import SPOILS
from benchmarks.common import HERE, RESULTS, save
from orthocate import RLearner
from superlearn import SuperLearnerRegressor, toolkit
from superlearn._inputs.measurements import read_covariate
from superlearn._inputs.naming import Source

LABELS = HERE / "checks_labels.csv"


def on_real_frames():
    """A row for each frame or alarm, and a row for each spoil in each half."""
    labels = pd.read_csv(LABELS, dtype=str, keep_default_na=False).set_index(
        ["frame", "kind", "columns"]
    )
    alarms, spoilt = [], []
    for half in HALVES:
        for name, case in real_cases(half):
            found, refusal = examine(case)
            assert not refusal, (name, refusal)
            undermining = [item for item in found if item.severity == "undermines"]
            for item in undermining:
                key = name, item.kind, " ".join(item.columns[:1])
                label = labels["label"].get(key, "unread")
                alarms.append((half, *key, label))
                if label == "unread":
                    print(*key, case.roles["outcome"], item.cause, sep=" | ")
            if not undermining:
                alarms.append((half, name, "", "", ""))
            if not undermining and not {"repeated_rows", "missing_code"} & {x.kind for x in found}:
                spoilt += [(half, *result) for result in spoil(name, case)]
    alarms = pd.DataFrame(alarms, columns=["half", "frame", "kind", "columns", "label"])
    spoilt = pd.DataFrame(spoilt, columns=["half", "kind", "spoil", "found"])
    counts = spoilt.groupby(["half", "kind", "spoil"], sort=False)["found"]
    return alarms, counts.agg(frames="size", found="sum").reset_index()


def spoil(name, case):
    for kind, ways in SPOILS.items():
        for way in ways:
            rng = np.random.default_rng(zlib.crc32((name + way.__name__).encode()))
            if (found := way(case, rng)) is not None:
                yield kind, way.__name__.replace("_", " "), bool(found)


def registry(n_rows):
    """Twenty synthetic columns: measurements, ages, counts, flags, and two of text."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(50, 10, (n_rows, 8)).round(1)).add_prefix("measure")
    X["age"] = rng.integers(18, 100, n_rows)
    for k in range(3):
        X[f"count{k}"] = rng.poisson(2 + k, n_rows)
    for k in range(6):
        X[f"flag{k}"] = rng.binomial(1, 0.3, n_rows)
    X["sex"] = rng.choice(["female", "male"], n_rows)
    X["stage"] = rng.choice(["I", "II", "III", "IV"], n_rows)
    treatment = rng.binomial(1, 0.3 + 0.3 * X["flag0"])
    return X, X["measure0"] / 10 + treatment * X["age"] / 50 + rng.normal(size=n_rows), treatment


def least_seconds(functions, times):
    """Each function's best time. They take turns, so that a slow spell hits them alike."""
    rounds = [[timeit.timeit(function, number=1) for function in functions] for _ in range(times)]
    return np.min(rounds, axis=0)


def run_checks(X, table, results):
    """What a fit does for these checks, beyond reading the columns."""
    for name, column in X.items():
        column, _ = toolkit.restore_column(column)
        if column.dtype.kind == "O":
            read_covariate(column, Source("X", name))
        else:
            toolkit.check_codes(column, "X", name)
    for values in results:
        toolkit.check_codes(toolkit.restore_column(pd.Series(values))[0], "y")
    toolkit.check_giveaways(table, results[0])
    toolkit.check_repeats(table, results, np.ones(len(table), dtype=bool))


def overhead(n_rows):
    """The seconds of the checks, and of a whole fit with the fast library."""
    X, y, treatment = registry(n_rows)
    table, times = toolkit.read_table(X), 20 if n_rows < 10_000 else 1
    for model, given in (SuperLearnerRegressor, {}), (RLearner, {"treatment": treatment}):
        results = [y.to_numpy(), *given.values()]
        fit = partial(model(library="fast", random_state=0).fit, X, y, **given)
        checks = partial(run_checks, X, table, results)
        yield model.__name__, n_rows, *least_seconds([checks, fit], times)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["frames", "time"])
    parser.add_argument("--results", type=Path, default=RESULTS)
    arguments = parser.parse_args()
    if arguments.only != "time":
        alarms, spoilt = on_real_frames()
        save("checks_alarms", alarms, arguments.results)
        save("checks_spoilt", spoilt, arguments.results)
    if arguments.only != "frames":
        times = [row for n_rows in (1000, 1_000_000) for row in overhead(n_rows)]
        table = pd.DataFrame(times, columns=["model", "rows", "checks", "fit"])
        save("checks_time", table, arguments.results)


if __name__ == "__main__":
    main()
