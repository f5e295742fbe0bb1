"""Speed, as ratios to a peer timed in the same run on as many threads. Run nothing beside it."""

import argparse
import os
import subprocess
import tempfile
import warnings
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from causaldata import nhefs
from threadpoolctl import threadpool_limits

from benchmarks import timed
from benchmarks.common import HERE, r_has, save
from benchmarks.repeats import NHEFS
from orthocate import DRLearner, MultiArmLearner, run_study
from orthocate.datasets import make_setup

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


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


def stacks(n_rows, libraries, repeats, release=None, with_r=False):
    for family in ("gaussian", "binomial"):
        timers, pairs = {}, []
        if with_r:
            X, y = timed.stack_data(family, n_rows)
            timers["R SuperLearner"] = partial(
                seconds_in_r, "time_stack.R", X.assign(target=y), family
            )
        for library in libraries:
            timers[library] = partial(timed.stack, family, n_rows, library)
            timers[f"{library}, n_jobs=2"] = partial(timers[library], n_jobs=2)
            pairs += [(library, "R SuperLearner"), (f"{library}, n_jobs=2", library)]
        if release:
            timers["release's paper"] = partial(
                timed.in_new_process, release, timed.stack, family, n_rows, "paper"
            )
            pairs.insert(1, ("release's paper", "R SuperLearner"))
            pairs.insert(2, ("paper", "release's paper"))
        yield from comparisons(f"{family} stack, {n_rows:,} rows", race(timers, repeats), pairs)


def econml_forest(train, test):
    from econml.dml import CausalForestDML
    from joblib import parallel_config

    model = CausalForestDML(discrete_treatment=True, n_jobs=1, random_state=0)
    X, X_test = train.X.to_numpy(), test.X.to_numpy()
    with parallel_config(backend="sequential"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return timed.seconds(lambda: model.fit(train.y, train.treatment, X=X).effect(X_test))


def causal_peers(repeats, release=None):
    with_grf = r_has("grf")
    for setup in (1, 2, 3):
        parts = timed.causal_data(setup)
        timers = {"fast RLearner": partial(timed.r_learner, setup)}
        if find_spec("econml"):
            timers["EconML CausalForestDML"] = partial(econml_forest, *parts)
        if with_grf:
            table = pd.concat(
                part.X.assign(y=part.y, a=part.treatment, train=train)
                for part, train in zip(parts, (1, 0), strict=True)
            )
            timers["grf causal_forest"] = partial(seconds_in_r, "time_grf.R", table)
        if release:
            timers["release's"] = partial(timed.in_new_process, release, timed.r_learner, setup)
        with threadpool_limits(1):
            times = race(timers, repeats)
        pairs = [("fast RLearner", peer) for peer in list(timers)[1:]]
        yield from comparisons(f"set-up {setup}", times, pairs)


def categorical_glm(release):
    """Once each, in a new process, so that the time includes what a first fit has to import."""
    timers = {
        name: partial(timed.in_new_process, folder, timed.categorical_glm)
        for name, folder in (("GLMClassifier", HERE.parent), ("release's", release))
    }
    return comparisons("60,000 rows, 400 levels", race(timers, 1), [tuple(timers)])


def real_studies(repeats):
    """What missing outcomes and further arms add to a plain fit, and a whole study of NHEFS."""
    data, rng = make_setup(2, 2000, random_state=0), np.random.default_rng(0)
    settings = {"library": "fast", "random_state": 0}
    some = np.where(rng.uniform(size=2000) < 0.55 + 0.3 * data.X["x1"], data.y, np.nan)
    arms = data.treatment + 2 * rng.integers(2, size=2000)
    fits = {
        "plain DRLearner": (DRLearner(**settings), data.y, data.treatment),
        "30% missing": (DRLearner(missing_outcome="adjust", **settings), some, data.treatment),
        "four arms": (MultiArmLearner(0, **settings), data.y, arms),
    }
    timers = {
        name: partial(timed.seconds, partial(model.fit, data.X, y, treatment=treatment), 2)
        for name, (model, y, treatment) in fits.items()
    }
    times = race(timers, repeats)
    yield from comparisons(
        "2,000 rows", times, [("plain DRLearner", name) for name in list(fits)[1:]]
    )
    names = {"outcome": "wt82_71", "treatment": "qsmk", "covariates": NHEFS.split()}
    study = partial(
        run_study, nhefs.load_pandas().data, **names, higher_is_better=False, verbose=False
    )
    timers = {
        f"run_study, n_jobs={n}": partial(timed.seconds, partial(study, n_jobs=n, random_state=0))
        for n in (2, 1)
    }
    yield from comparisons("NHEFS", race(timers, 1), [tuple(timers)])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=2)
    parser.add_argument("--release", help="a folder with an earlier release, to time beside")
    arguments = parser.parse_args()
    repeats, release = arguments.repeats, arguments.release
    with_r = r_has("SuperLearner", "glmnet", "ranger", "xgboost")
    rows = [
        *stacks(500, ["paper", "fast"], repeats, release, with_r),
        *stacks(20_000, ["fast"], repeats),
        *causal_peers(repeats, release),
        *real_studies(repeats),
        *(categorical_glm(release) if release else ()),
    ]
    save("speed", table := pd.DataFrame(rows))
    print(table.round(2).to_string(index=False))


if __name__ == "__main__":
    main()
