"""The gain of predicted effects over one effect for all, on real outcomes, beside grf and EconML.

A tool is fitted to a sample of a large data set, and judged by the R-loss of the other rows.
"""

import subprocess
import tempfile
import warnings
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import HERE, r_has, save, study_arguments, versions
from benchmarks.contrast_data import BY_NAME, CONTRASTS, as_numbers, judged
from benchmarks.replicates import run_replicates
from orthocate import AutoLearner, RLearner

_MOST_JUDGED = 15_000


def split(name, n_rows, seed):
    """The positions of the rows to fit, and of those to judge."""
    order = np.random.default_rng([seed, *name.encode()]).permutation(len(judged(name)[1]))
    return order[:n_rows], order[n_rows : n_rows + _MOST_JUDGED]


def gain(name, test, predicted):
    """How far the loss is below a constant's, in thousandths of the outcome's variance."""
    _, y, _, psi, rho = judged(name)
    g = predicted - np.average(predicted, weights=rho[test])
    return float(1000 * (2 * psi[test] @ g - rho[test] @ g**2) / rho[test].sum() / y.var())


def _ours(kind):
    def predict(X, y, arm, train, test, seed):
        learner = kind(library="fast", n_jobs=1, random_state=seed)
        return learner.fit(X.iloc[train], y[train], treatment=arm[train]).predict(X.iloc[test])

    return predict


def _econml(X, y, arm, train, test, seed):
    from econml.dml import CausalForestDML

    X, forest = as_numbers(X), CausalForestDML(discrete_treatment=True, n_jobs=1, random_state=seed)
    return forest.fit(y[train], arm[train], X=X[train]).effect(X[test])


def _grf(X, y, arm, train, test, seed):
    frame = pd.DataFrame(as_numbers(X)).assign(y=y, a=arm)
    frame = pd.concat([frame.iloc[train].assign(train=1), frame.iloc[test].assign(train=0)])
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(path := Path(folder) / "rows.csv", index=False)
        command = ["Rscript", HERE / "r" / "predict_grf.R", path, str(seed)]
        return np.array(subprocess.check_output(command).split(), dtype=float)


OURS = {"AutoLearner": _ours(AutoLearner), "RLearner": _ours(RLearner)}
TOOLS = OURS | {"EconML": _econml, "grf": _grf}


def replicate(settings, key):
    name, n_rows, seed = key
    warnings.simplefilter("ignore")
    train, test = split(*key)
    predicted = TOOLS[settings["tool"]](*judged(name)[:3], train, test, seed)
    found = {"tool": settings["tool"], "gain": gain(name, test, predicted)}
    return [{"data": name, "rows": n_rows, "sample": seed, **found}]


def main():
    parser = study_arguments(__doc__, replicates=10, first_seed=3500)
    installed = [*OURS, *["EconML"] * bool(find_spec("econml")), *["grf"] * r_has("grf")]
    parser.add_argument("--tools", nargs="+", choices=list(TOOLS), default=installed)
    parser.add_argument("--peer-replicates", type=int, default=3, help="on 4,000 rows")
    arguments = parser.parse_args()
    tables = []
    for tool in arguments.tools:
        seeds = range(arguments.first_seed, arguments.first_seed + arguments.replicates)
        keys = [(name, 1000, seed) for name in BY_NAME for seed in seeds]
        seeds = seeds if tool in OURS else seeds[: arguments.peer_replicates]
        keys += [(data.name, 4000, seed) for data in CONTRASTS["first"] for seed in seeds]
        settings = {"tool": tool} | (versions() if tool in OURS else {})
        runs = arguments.runs / f"contrasts_{tool}"
        tables.append(run_replicates(replicate, settings, keys, runs, arguments.n_jobs))
    save("contrasts", table := pd.concat(tables), arguments.results)
    print(table.pivot_table("gain", ["rows", "data"], "tool", sort=False).round(1))


if __name__ == "__main__":
    main()
