"""The paper's simulation study: three set-ups, its learners, its three metrics."""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np

from benchmarks.common import RESULTS, RUNS, save, versions
from benchmarks.replicates import run_replicates
from orthocate import DRLearner, IPWLearner, PSDRLearner, RLearner, SLearner, TLearner, metrics
from orthocate.datasets import make_setup
from superlearn.exceptions import SuperLearnWarning

CROSS_FITTED = {"r": RLearner, "dr": DRLearner, "psdr": PSDRLearner, "ipw": IPWLearner}
PLUG_IN = {"s": SLearner, "t": TLearner}
PART = 500


def replicate(settings, key):
    setup, number = key
    seed = 1000 * setup + number
    data = make_setup(setup, 3 * PART, random_state=seed)
    train, test = data[: 2 * PART], data[2 * PART :]
    common = {"library": settings["library"], "random_state": seed}
    rows, nuisances = [], None
    for name in settings["learners"]:
        started = time.process_time()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SuperLearnWarning)  # poor overlap is the point
            if name in PLUG_IN:
                learner = PLUG_IN[name](**common).fit(train.X, train.y, treatment=train.treatment)
            else:
                learner = CROSS_FITTED[name](cv=np.repeat([0, 1], PART), **common)
                learner.fit(train.X, train.y, treatment=train.treatment, nuisances=nuisances)
                nuisances = learner.nuisances_ if nuisances is None else nuisances
        errors = (test.true_effect, learner.predict(test.X))
        rows.append(
            {
                "setup": setup,
                "replicate": number,
                "learner": name,
                "mse": metrics.mse(*errors),
                "mse_treated": metrics.mse_treated(*errors, test.treatment),
                "mse_overlap": metrics.mse_overlap(*errors, test.true_propensity),
                "seconds": round(time.process_time() - started, 2),
            }
        )
    return rows


def main():
    learners = [*CROSS_FITTED, *PLUG_IN]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--library", default="fast", help="paper, fast or one learner's name")
    parser.add_argument("--replicates", type=int, default=1000, help="per set-up")
    parser.add_argument("--learners", nargs="+", choices=learners, default=learners)
    parser.add_argument("--n-jobs", type=int, default=-1)
    parser.add_argument("--scheduler", help="the address of a Dask scheduler to run on")
    parser.add_argument("--runs", type=Path, default=RUNS, help="where replicates are saved")
    parser.add_argument("--results", type=Path, default=RESULTS)
    arguments = parser.parse_args()
    if arguments.scheduler:
        from joblib import parallel_config

        parallel_config(backend="dask", scheduler_host=arguments.scheduler)
    name = f"simulation_{arguments.library}"
    chosen = [learner for learner in learners if learner in arguments.learners]
    settings = {"library": arguments.library, "learners": chosen, **versions()}
    keys = [(setup, k) for k in range(1, arguments.replicates + 1) for setup in (1, 2, 3)]
    table = run_replicates(replicate, settings, keys, arguments.runs / name, arguments.n_jobs)
    save(name, table, arguments.results)
    print(table.pivot_table("mse", "learner", "setup", "median").round(4))


if __name__ == "__main__":
    main()
