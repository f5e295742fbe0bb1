"""How often the fast library's 95% intervals cover the truth where events compete."""

import warnings

import numpy as np

import orthocate
from benchmarks.common import save, study_arguments, versions
from benchmarks.coverage import FIRST_SEED, summarise
from benchmarks.coverage_studies import HORIZON, V, W, band, bend, draw, make, record
from benchmarks.replicates import run_replicates

# The level of cause 1's hazard, and the treatment's effect on the log hazard of each cause.
DESIGNS = {
    "confounded": (0.4, -0.5, 0.2),
    "rare cause": (0.03, -0.5, 0.2),
    "only the competing hazard changes": (0.3, 0.0, 0.9),
}


def hazards(design, v, w, arm):
    level, own, other = DESIGNS[design]
    first = level * np.exp(0.3 * v - 0.3 * w + 0.3 * bend(v, w, "fast") + own * arm)
    return first, 0.35 * np.exp(0.4 * w + 0.2 * v**2 + other * arm)


def true_risks(design, times):
    """By cause, arm and time."""
    rates = np.array([hazards(design, V[::49], W[::49], arm) for arm in (0, 1)]).swapaxes(0, 1)
    total = rates.sum(axis=0)
    ended = -np.expm1(-np.asarray(times)[:, None] * total[:, None])
    return ((rates / total)[:, :, None] * ended).mean(axis=-1)


def intervals(design, seed):
    X, _, arm = draw(rng := np.random.default_rng(seed), "fast")
    censoring = 0.4 * np.exp(0.4 * X["v"] + 0.3 * arm)
    ends = rng.exponential(1 / np.array([censoring, *hazards(design, X["v"], X["w"], arm)]))
    rows = {"y": ends.min(axis=0), "treatment": arm, "event": ends.argmin(axis=0)}
    model = make(orthocate.SurvivalLearner, "fast", seed, HORIZON, cause=1).fit(X, **rows)
    risks = true_risks(design, [HORIZON])[..., 0]
    yield record("risk difference", model.average_effect(), risks[0, 1] - risks[0, 0])
    yield record("risk ratio", model.average_effect("ratio"), risks[0, 1] / risks[0, 0])
    yield record("risk of the treated", model.arm_means().loc[1], risks[0, 1])
    yield record("the other cause", model.cause_effects().loc[2], risks[1, 1] - risks[1, 0])
    curve = model.survival_curves(np.linspace(0, HORIZON, 11)[1:]).loc[1]
    yield band("band of the treated", curve, true_risks(design, curve.index)[0, 1])
    midpoints = (np.arange(100) + 0.5) * HORIZON / 100
    lost = HORIZON * true_risks(design, midpoints)[0].mean(axis=1)
    model.set_params(estimand="rmst").fit(X, **rows, nuisances=model.nuisances_)
    yield record("time lost", model.average_effect(), lost[1] - lost[0])


def replicate(settings, key):
    design, number = key
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rows = list(intervals(design, settings["first_seed"] + number))
    return [{"design": design, **row, "warned": bool(caught)} for row in rows]


def main():
    arguments = study_arguments(__doc__, 400, FIRST_SEED).parse_args()
    keys = [(design, number) for number in range(arguments.replicates) for design in DESIGNS]
    settings = {"first_seed": arguments.first_seed, **versions()}
    rows = run_replicates(replicate, settings, keys, arguments.runs / "competing", arguments.n_jobs)
    save("competing", table := summarise(rows, ["design", "interval"]), arguments.results)
    print(table.round(3).to_string(index=False))


if __name__ == "__main__":
    main()
