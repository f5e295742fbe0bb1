"""How far the average moves with the seed on real data, in standard errors."""

import argparse
import warnings
from pathlib import Path

import pandas as pd
from causaldata import nhefs_complete

from benchmarks.common import save
from orthocate import WeightedLearner
from superlearn.learners import MeanRegressor

NHEFS = "sex race age education smokeintensity smokeyrs exercise active wt71"
NOT_COVARIATES = "ptid sadmdte dschdte dthdte lstctdte death t3d30 dth30 swang1"


def studies(rhc):
    people = nhefs_complete.load_pandas().data
    yield "NHEFS", people[NHEFS.split()], people["wt82_71"], people["qsmk"]
    if rhc:
        patients = pd.read_csv(rhc, index_col=0)
        X = patients.drop(columns=NOT_COVARIATES.split())
        yield "rhc", X, patients["dth30"] == "Yes", patients["swang1"] == "RHC"


def estimates(name, X, y, treatment, n_repeats, seed):
    settings = {"library": "fast", "effect_model": MeanRegressor(), "random_state": seed}
    nuisances = None
    for weight in ("uniform", "treated", "overlap"):
        model = WeightedLearner(weight, n_repeats=n_repeats, **settings)
        nuisances = model.fit(X, y, treatment=treatment, nuisances=nuisances).nuisances_
        yield {"data": name, "repeats": n_repeats, "weight": weight, **vars(model.average_effect())}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument(
        "--rhc", type=Path, help="the SUPPORT study's rhc.csv, which no package ships"
    )
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    rows = [
        row
        for study in studies(arguments.rhc)
        for n_repeats in (1, 5)
        for seed in range(arguments.seeds)
        for row in estimates(*study, n_repeats, seed)
    ]
    table = pd.DataFrame(rows).groupby(["data", "weight", "repeats"], sort=False, as_index=False)
    table = table.agg(
        seeds=("value", "size"),
        mean=("value", "mean"),
        deviation=("value", "std"),
        std_error=("std_error", "mean"),
    )
    save("repeats", table)
    print(table.assign(ratio=table["deviation"] / table["std_error"]).to_string(index=False))


if __name__ == "__main__":
    main()
