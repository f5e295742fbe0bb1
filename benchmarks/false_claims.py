"""How often a verdict claims something of four useless arms, on synthetic data."""

import re
import warnings

import numpy as np
import pandas as pd
from scipy.special import softmax

from benchmarks.common import save, study_arguments, versions
from benchmarks.replicates import run_replicates
from orthocate import run_study
from superlearn.learners import MeanRegressor

DESIGNS = ("a trial of a measurement", "a cohort with a binary outcome")
CLAIMS = {"effect": "helps|harms", "variation": "effect varies", "rule": "rule beats"}


def replicate(settings, key):
    design, number = key
    seed, is_trial = settings["first_seed"] + number, design == DESIGNS[0]
    rng = np.random.default_rng([seed, is_trial])
    frame = pd.DataFrame(rng.normal(size=(1000, 3)), columns=["x", "v", "w"])
    chances = softmax(np.outer(frame["x"], np.linspace(0, 0 if is_trial else 0.6, 5)), axis=1)
    frame["arm"] = (rng.uniform(size=(1000, 1)) > chances.cumsum(axis=1)).sum(axis=1)
    frame["y"] = frame["x"] + (rng.normal if is_trial else rng.logistic)(size=1000)
    warnings.simplefilter("ignore")
    study = run_study(
        frame if is_trial else frame.assign(y=frame["y"] > 1),
        outcome="y",
        treatment="arm",
        control=0,
        covariates=["x", "v", "w"],
        propensity=0.2 if is_trial else None,
        higher_is_better=True,
        library=["glm"],
        effect_model=MeanRegressor(),  # no claim rests on the final regression
        n_repeats=1,
        n_jobs=1,
        random_state=seed,
        verbose=False,
    )
    claims = {name: bool(re.search(words, study.verdict)) for name, words in CLAIMS.items()}
    return [{"design": design, **claims, "any": any(claims.values())}]


def main():
    arguments = study_arguments(__doc__, 500, 400_000).parse_args()
    settings = {"first_seed": arguments.first_seed, **versions()}
    keys = [(design, number) for number in range(arguments.replicates) for design in DESIGNS]
    runs = arguments.runs / "false_claims"
    by_design = run_replicates(replicate, settings, keys, runs, arguments.n_jobs).groupby("design")
    table = by_design.sum().assign(replicates=by_design.size()).reset_index()
    save("false_claims", table, arguments.results)
    print(table.to_string(index=False))


if __name__ == "__main__":
    main()
