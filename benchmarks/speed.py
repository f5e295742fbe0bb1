"""Speed, as ratios to a peer timed in the same run on as many threads. Run nothing beside it."""

import argparse
import os
import subprocess
import tempfile
import time
import warnings
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.common import HERE, r_has, save
from orthocate import RLearner
from orthocate.datasets import make_setup
from superlearn import SuperLearnerClassifier, SuperLearnerRegressor

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def seconds(function):
    started = time.perf_counter()
    function()
    return time.perf_counter() - started


def seconds_in_r(script, table, *arguments):
    """R reports its own time, without start-up and reading."""
    with tempfile.TemporaryDirectory() as scratch:
        table.to_csv(path := Path(scratch) / "data.csv", index=False)
        command = ["Rscript", HERE / "r" / script, path, *arguments]
        return float(subprocess.check_output(command, env=os.environ | ONE_THREAD))


def race(timers, repeats):
    """Median seconds, taking turns so that a noisy spell hits everyone."""
    rounds = [{name: timer() for name, timer in timers.items()} for _ in range(repeats)]
    return pd.DataFrame(rounds).median()


def comparisons(case, times, pairs):
    for ours, peer in pairs:
        if peer in times:
            pair = {"seconds": times[ours], "peer_seconds": times[peer]}
            yield {
                "case": case,
                "ours": ours,
                "peer": peer,
                **pair,
                "ratio": times[peer] / times[ours],
            }


def stacks(n_rows, libraries, repeats, with_r=False):
    data = make_setup(1, n_rows, random_state=1)
    for family, kind, y in (
        ("gaussian", SuperLearnerRegressor, data.y),
        ("binomial", SuperLearnerClassifier, data.treatment),
    ):
        timers, pairs = {}, []
        if with_r:
            table = data.X.assign(target=y)
            timers["R SuperLearner"] = partial(seconds_in_r, "time_stack.R", table, family)
        for library in libraries:
            for name, n_jobs in ((library, 1), (f"{library}, n_jobs=2", 2)):
                model = kind(library, n_jobs=n_jobs, random_state=0)
                if n_jobs > 1:
                    model.fit(data.X[:50], y[:50])  # starts any worker processes
                timers[name] = partial(seconds, partial(model.fit, data.X, y))
            pairs += [(library, "R SuperLearner"), (f"{library}, n_jobs=2", library)]
        yield from comparisons(f"{family} stack, {n_rows:,} rows", race(timers, repeats), pairs)


def r_learner(train, test):
    model = RLearner(library="fast", random_state=0)
    model.fit(train.X, train.y, treatment=train.treatment).predict(test.X)


def econml_forest(train, test):
    from econml.dml import CausalForestDML
    from joblib import parallel_config

    model = CausalForestDML(discrete_treatment=True, n_jobs=1, random_state=0)
    with parallel_config(backend="sequential"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model.fit(train.y, train.treatment, X=train.X.to_numpy()).effect(test.X.to_numpy())


def causal_peers(repeats):
    for setup in (1, 2, 3):
        data = make_setup(setup, random_state=setup)
        parts = data[:1000], data[1000:]
        timers = {"fast RLearner": partial(seconds, partial(r_learner, *parts))}
        if find_spec("econml"):
            import econml.dml  # noqa: F401 (loaded outside the timing)

            timers["EconML CausalForestDML"] = partial(seconds, partial(econml_forest, *parts))
        if r_has("grf"):
            table = data.X.assign(y=data.y, a=data.treatment, train=(np.arange(1500) < 1000) * 1)
            timers["grf causal_forest"] = partial(seconds_in_r, "time_grf.R", table)
        with threadpool_limits(1):
            times = race(timers, repeats)
        pairs = [("fast RLearner", peer) for peer in list(timers)[1:]]
        yield from comparisons(f"set-up {setup}", times, pairs)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats
    with_r = r_has("SuperLearner", "glmnet", "ranger", "xgboost")
    rows = [
        *stacks(500, ["paper", "fast"], repeats, with_r),
        *stacks(20_000, ["fast"], repeats),
        *causal_peers(repeats),
    ]
    save("speed", table := pd.DataFrame(rows))
    print(table.round(2).to_string(index=False))


if __name__ == "__main__":
    main()
