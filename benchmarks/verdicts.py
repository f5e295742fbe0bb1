"""How often `run_study` withholds its verdict: on the sweep's studies, sound and spoiled."""

import warnings

import numpy as np

import orthocate
from benchmarks.common import save, study_arguments, versions
from benchmarks.replicates import run_replicates
from benchmarks.sweep_studies import HORIZON, design_chances, draw_cell, draw_study, known_chances
from superlearn.learners import MeanClassifier, MeanRegressor

FIRST_SEED = 300_000


def never_treated(cell, v, w):
    """A fifth of the people never get arm 1."""
    chances = design_chances(cell, v, w)
    chances[w < -0.9, 1] = 0
    return chances / chances.sum(axis=1, keepdims=True)


def decided(cell, v, w):
    """The arm follows from a covariate."""
    edges = np.linspace(-1.5, 1.5, cell["arms"] + 1)[1:-1]
    return np.eye(cell["arms"])[np.searchsorted(edges, w)].clip(1e-9, 1 - 1e-9)


def confounded(cell, v, w):
    """Arm 1 has more of w than the control has, by about 0.75 standard deviations."""
    odds = np.exp(np.outer(w, [0, 0.9, 0][: cell["arms"]]))
    return odds / odds.sum(axis=1, keepdims=True)


def sound(cell, seed):
    study = draw_study(cell, seed)
    return study, {"propensity": known_chances(study)}


def no_overlap(cell, seed):
    """Those who are never treated are no part of the other populations, which stay sound."""
    chances = never_treated if cell["population"] == "uniform" else decided
    return draw_study(cell, seed, chances), {}


def unbalanced(cell, seed):
    """Either the study is passed off as randomised, or its propensity ignores the covariates."""
    study = draw_study(cell, seed, confounded)
    if seed % 2:
        return study, {"propensity_model": MeanClassifier()}
    return study, {"propensity": dict(enumerate(study.design.mean(axis=0)))}


STUDIES = {"sound": sound, "no overlap": no_overlap, "confounder unbalanced": unbalanced}


def replicate(settings, key):
    name, seed = key[0], settings["first_seed"] + key[1]
    study, arguments = STUDIES[name](cell := draw_cell(seed), seed)
    for role, column in (("sample_weight", "weight"), ("groups", "cluster"), ("event", "event")):
        arguments[role] = column if column in study.frame else None
    if cell["question"] == "a cause":
        arguments["cause"] = 1
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = orthocate.run_study(
            study.frame,
            outcome="y",
            treatment="arm",
            control=0,
            covariates=study.covariates,
            horizon=HORIZON if "event" in study.frame else None,
            weight=cell["population"],
            effect_model=MeanRegressor(),  # the final regression plays no part in a finding
            n_repeats=1,
            n_jobs=1,
            random_state=seed,
            verbose=False,
            **arguments,
        )
    kinds = found.findings.query("severity == 'undermines'")["kind"]
    result = {"withheld": "cannot support" in found.verdict, "warned": bool(caught)}
    return [{"studies": name, "seed": seed, **result, "kinds": " ".join(kinds)}]


def main():
    arguments = study_arguments(__doc__, 100, FIRST_SEED).parse_args()
    settings = {"first_seed": arguments.first_seed, **versions()}
    keys = [(name, number) for number in range(arguments.replicates) for name in STUDIES]
    rows = run_replicates(replicate, settings, keys, arguments.runs / "verdicts", arguments.n_jobs)
    save("verdicts", rows, arguments.results)
    print(rows.groupby("studies", sort=False)[["withheld", "warned"]].sum())


if __name__ == "__main__":
    main()
