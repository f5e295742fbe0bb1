"""Coverage, interval score and time of predict_interval, beside BCF and EconML if installed."""

import time
import warnings
from importlib.util import find_spec

import numpy as np
import pandas as pd

from benchmarks.accuracy import STUDIES as ACCURACY
from benchmarks.common import save, study_arguments, versions
from benchmarks.replicates import run_replicates
from benchmarks.variation_designs import WEAK, modifiers_of
from orthocate import AutoLearner

STUDIES = ACCURACY | WEAK
_MOST_TEST_ROWS = 1000


def split(settings, design, number):
    draw, n_rows = STUDIES[design]
    data = draw(np.random.default_rng([settings["seed"], number, *design.encode()]), 2 * n_rows)
    return data[:n_rows], data[n_rows : n_rows + min(n_rows, _MOST_TEST_ROWS)]


def row(key, tool, truth, lower, upper, **more):
    """Gneiting and Raftery's score is the width, plus 2/α times the distance of a miss."""
    miss = np.maximum(lower - truth, 0) + np.maximum(truth - upper, 0)
    width = np.mean(upper - lower)
    found = {"covered": np.mean(miss == 0), "width": width, "score": width + 40 * miss.mean()}
    return {"design": key[0], "replicate": key[1], "tool": tool, **found, **more}


def replicate(settings, key):
    warnings.simplefilter("ignore")
    train, test = split(settings, *key)
    learner = AutoLearner(modifiers=modifiers_of(key[0]), n_jobs=1, random_state=key[1])
    started = time.process_time()
    learner.fit(train.X, train.y, treatment=train.treatment)
    fitted = time.process_time()
    _, lower, upper = learner.predict_interval(test.X).to_numpy().T
    seconds = {"fit_seconds": fitted - started, "seconds": time.process_time() - fitted}
    return [row(key, "AutoLearner", test.true_effect, lower, upper, **seconds)]


def econml(train, X, new, seed):
    from econml.dml import CausalForestDML

    forest = CausalForestDML(discrete_treatment=True, n_jobs=1, random_state=seed)
    return forest.fit(train.y, train.treatment, X=X).effect_interval(new, alpha=0.05)


def bcf(train, X, new, seed):
    from stochtree import BCFModel

    model = BCFModel()
    rows = {"X_train": X, "Z_train": train.treatment * 1.0, "y_train": train.y * 1.0}
    settings = {"random_seed": seed, "num_threads": 1}
    model.sample(**rows, X_test=new, Z_test=np.ones(len(new)), general_params=settings)
    return np.quantile(model.tau_hat_test, [0.025, 0.975], axis=1)


PEERS = {"econml": ("EconML", econml), "stochtree": ("BCF", bcf)}


def peer(settings, key):
    warnings.simplefilter("ignore")
    train, test = split(settings, *key)
    X = pd.get_dummies(pd.concat([train.X, test.X]), dtype=float)
    X = X.fillna(X.median()).to_numpy(float)
    name, interval = PEERS[settings["peer"]]
    return [row(key, name, test.true_effect, *interval(train, *np.split(X, [len(train)]), key[1]))]


def main():
    parser = study_arguments(__doc__, replicates=20, first_seed=3500)
    parser.add_argument("--peer-replicates", type=int, default=4)
    arguments = parser.parse_args()
    settings = {"seed": arguments.first_seed, **versions()}

    def run(function, name, count, **more):
        keys = [(design, k) for k in range(count) for design in STUDIES]
        return run_replicates(
            function, settings | more, keys, arguments.runs / name, arguments.n_jobs
        )

    tables = [
        run(peer, f"profiles_{package}", arguments.peer_replicates, peer=package)
        for package in PEERS
        if find_spec(package)
    ]
    table = pd.concat([run(replicate, "profiles", arguments.replicates), *tables])
    save("profiles", table, arguments.results)
    print(table.pivot_table(["covered", "score"], "design", "tool", sort=False).round(3))


if __name__ == "__main__":
    main()
