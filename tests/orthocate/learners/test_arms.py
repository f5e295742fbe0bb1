import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import softmax
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from statsmodels.duration.survfunc import SurvfuncRight

from orthocate import DRLearner, MultiArmLearner, RLearner, validate
from orthocate.exceptions import OverlapWarning
from superlearn.exceptions import DataWarning
from superlearn.learners import GLMClassifier
from tests.helpers import NeverFitted, linear, study
from tests.orthocate.estimands import test_theory as theory

LABELS = np.array(["usual", "drug", "surgery"])
d = study(3000)


def chances(rows, error=0.0):
    v, w = rows["v"].to_numpy(), rows["w"].to_numpy()
    return softmax(np.c_[0 * v, 0.5 * v + error * (1 + w), 0.6 * w - error * (1 - v)], axis=1)


def means(rows):
    v, w = rows["v"].to_numpy(), rows["w"].to_numpy()
    return np.c_[w, 1 + v + 2 * w, 2 * v - 1]


def draw(X, seed):
    rng = np.random.default_rng(seed)
    arm = (rng.uniform(size=(len(X), 1)) > chances(X).cumsum(axis=1)).sum(axis=1)
    return LABELS[arm], means(X)[np.arange(len(X)), arm] + rng.normal(size=len(X))


arm, y = draw(d.X, 1)


def learner(**settings):
    return linear(
        MultiArmLearner,
        "usual",
        **{"library": ["glm"], "propensity_model": LogisticRegression()} | settings,
    )


@pytest.fixture(scope="module")
def model():
    return learner(weight="overlap").fit(d.X, y, treatment=arm)


@theory.pytestmark
@pytest.mark.parametrize("weight", ["uniform", "overlap"])
def test_each_contrast_reaches_its_target_with_second_order_bias(weight):
    rows = theory.population(a=[0, 1, 2])
    own = np.arange(len(rows)), rows.a
    rows = rows.assign(mass=chances(rows)[own], y=means(rows)[own])
    population = 1 if weight == "uniform" else 1 / (1 / chances(rows)).sum(axis=1)
    target = np.transpose(
        [theory.projection(rows, q - rows.w, population) for q in means(rows).T[1:]]
    )

    def bias(error):
        table = pd.DataFrame(
            np.c_[chances(rows, error), means(rows) + error * np.cos(chances(rows) * 9)]
        )
        table = table.set_axis([f"{n}{k}" for n in ("propensity", "q") for k in range(3)], axis=1)
        model = linear(MultiArmLearner, 0, weight=weight, modifiers="v")
        return theory.fit(model, rows, table.assign(fold=rows.fold)).to_numpy() - target

    assert theory.order_of_bias(bias) > 1.9


def test_it_finds_the_truth_in_one_population_whose_contrasts_add_up(model):
    truth = np.average(means(d.X), axis=0, weights=1 / (1 / chances(d.X)).sum(axis=1))
    found, effects, predicted = model.arm_means(), model.average_effects(), model.predict(d.X)
    assert list(found.index) == model.arms_ == list(LABELS)
    assert (np.abs(found["value"] - truth) < 2.5 * found["std_error"]).all()
    assert_allclose(effects["value"], found["value"][1:] - found["value"]["usual"])
    assert np.abs(predicted - (means(d.X)[:, 1:] - means(d.X)[:, :1])).mean(axis=None) < 0.1
    pair = model.contrast("surgery", against="drug")
    assert_allclose(pair.predict(d.X), predicted["surgery"] - predicted["drug"])
    assert_allclose(model.contrast("usual", "drug").predict(d.X), -predicted["drug"])
    assert pair.average_effect().value == pytest.approx(effects["value"].diff().iloc[1])
    assert vars(model.contrast("drug").average_effect()) == pytest.approx(dict(effects.loc["drug"]))


def test_a_contrast_has_a_two_arm_learners_methods(model):
    pair = pickle.loads(pickle.dumps(model)).contrast("surgery", against="drug")
    assert_allclose(pair.linear_projection()["value"], [-2, 1, -2, 0], atol=0.15)
    assert list(pair.arm_means().index) == ["drug", "surgery"]
    assert list(pair.weight_summary()["rows"]) == [np.sum(arm == x) for x in ("drug", "surgery")]
    assert pair.balance()["after"].abs().max() < 0.05 < 0.3 < pair.balance().loc["w", "before"]
    counted = pair.group_effects(d.X["z"] > 0, counts=True)
    assert counted["rows_treated"].sum() == np.sum(arm == "surgery")
    X = study(2000, seed=1).X
    treatment, outcome = draw(X, 2)
    result = validate(pair, X, outcome, treatment=treatment)
    spread = np.cov(
        pair.predict(X), np.diff(means(X))[:, 1], aweights=1 / (1 / chances(X)).sum(axis=1)
    )
    slope, error = result.calibration.iloc[0][["slope", "slope_std_error"]]
    assert abs(slope - spread[0, 1] / spread[0, 0]) < 2.5 * error < 0.12
    with pytest.raises(ValueError, match="contrast"):
        validate(model, X, outcome, treatment=treatment)
    with pytest.raises(ValueError, match="one of the arms"):
        model.contrast("radiation")


@pytest.mark.parametrize(("weight", "twin"), [("uniform", DRLearner), ("overlap", RLearner)])
def test_with_two_arms_it_is_the_two_arm_learner(weight, twin):
    settings = {"library": ["lasso"], "calibrate": True, "n_repeats": 2, "random_state": 0}
    rows = {"sample_weight": np.linspace(1, 2, 3000), "groups": np.arange(3000) // 3}
    ours = MultiArmLearner("z", weight=weight, **settings)
    ours.fit(d.X, d.y, treatment=np.where(d.a, "a", "z"), **rows)
    theirs = twin(**settings).fit(d.X, d.y, treatment=d.a, **rows)
    assert_allclose(ours.predict(d.X)["a"], theirs.predict(d.X))
    assert ours.contrast("a").average_effect() == theirs.average_effect()


def test_the_fast_library_combines_arms_with_missing_outcomes_weights_groups_and_repeats():
    rows = {"sample_weight": np.linspace(1, 2, 900), "groups": np.arange(900) // 3}
    seen = np.random.default_rng(0).uniform(size=900) < 0.7 + 0.15 * d.X["v"][:900]
    model = MultiArmLearner(
        "usual", modifiers="v", n_repeats=2, missing_outcome="adjust", random_state=0
    )
    model.fit(d.X[:900], np.where(seen, y[:900], np.nan), treatment=arm[:900], **rows)
    effects = model.average_effects()
    assert (np.abs(effects["value"] - [1, -1]) < 2.5 * effects["std_error"]).all()
    assert_allclose(model.nuisances_.filter(like="propensity").sum(axis=1), 1)
    again = clone(model).set_params(outcome_model=NeverFitted(), propensity_model=NeverFitted())
    again.fit(
        d.X[:900],
        np.where(seen, y[:900], np.nan),
        treatment=arm[:900],
        nuisances=model.nuisances_,
        **rows,
    )
    assert again.average_effects().equals(effects)


def test_a_trials_design_is_used_by_label():
    treatment, design = (
        np.resize(LABELS[[0, 0, 1, 2]], 3000),
        {"drug": 0.25, "usual": 0.5, "surgery": 0.25},
    )
    model = learner(propensity_model=NeverFitted())
    for given in (design, pd.Series(design), pd.DataFrame(design, index=d.X.index)):
        table = model.fit(d.X, y, treatment=treatment, propensity=given).nuisances_
        assert_allclose(table.filter(like="propensity").mean(), [0.5, 0.25, 0.25])
    with pytest.warns(DataWarning, match="contradicts"):
        model.fit(d.X, y, treatment=treatment, propensity=1 / 3)


def test_a_censored_time_gives_each_arms_kaplan_meier_curve_in_a_trial():
    rng, codes = np.random.default_rng(0), np.arange(3000) % 3
    time, censoring = rng.exponential(1 + codes), rng.exponential(3, 3000)
    seen, event = np.minimum(time, censoring), time <= censoring
    model = learner(horizon=1, outcome_model=GLMClassifier(), n_intervals=2)
    curves = model.fit(d.X, seen, treatment=LABELS[codes], event=event).survival_curves([0.3, 1])
    for code, label in enumerate(LABELS):
        plain = SurvfuncRight(seen[codes == code], event[codes == code])
        at = np.searchsorted(plain.surv_times, [0.3, 1]) - 1
        assert_allclose(curves.loc[label, "value"], plain.surv_prob[at], atol=0.006)
        assert_allclose(curves.loc[label, "std_error"], plain.surv_prob_se[at], rtol=0.1)
    assert_allclose(model.arm_means()["value"], curves.xs(1, level="time")["value"])


def test_an_arm_that_some_people_never_get_warns_only_under_the_uniform_weight():
    treatment = np.where((arm == "surgery") & (d.X["w"] < -0.5), "usual", arm)
    with pytest.warns(OverlapWarning, match="overlap weight"):
        learner(calibrate=True).fit(d.X, y, treatment=treatment)
    learner(calibrate=True, weight="overlap").fit(d.X, y, treatment=treatment)


@pytest.mark.parametrize(
    ("settings", "rows", "message"),
    [
        (
            {"control": "placebo"},
            {},
            r"control must be one of the arms \['drug', 'surgery', 'usual'\]",
        ),
        ({}, {"treatment": np.where(np.arange(3000) == 5, "Drug ", arm)}, "only in case or spaces"),
        (
            {},
            {"treatment": np.where(np.arange(3000) < 3, "rare", arm)},
            "3 rows of the arm 'rare', too few",
        ),
        ({}, {"treatment": np.where(np.arange(3000) < 3, None, arm)}, "3 missing"),
        ({"control": 0}, {"treatment": np.arange(3000) % 300}, "dose"),
        (
            {"missing_outcome": "adjust"},
            {"y": np.where(arm == "drug", np.nan, y)},
            "observed in the arm 'drug'",
        ),
        ({"weight": "treated"}, {}, "weight must be"),
        ({}, {"propensity": [0.5, 0.25, 0.25]}, "by its label"),
        ({}, {"propensity": dict.fromkeys(LABELS, 0.5)}, "sum to one"),
        ({}, {"X": d.X.assign(treat=arm != "usual")}, "'treat' of X is a copy of the treatment"),
        ({}, {"event": y > 0}, "needs a horizon"),
        ({"horizon": 1}, {}, "need event="),
    ],
)
def test_bad_input_is_refused_before_fitting(settings, rows, message):
    model = MultiArmLearner("usual", propensity_model=NeverFitted()).set_params(**settings)
    with pytest.raises(ValueError, match=message):
        model.fit(**{"X": d.X, "y": y, "treatment": arm} | rows)


def test_two_arm_learners_show_the_call_to_write():
    with pytest.raises(ValueError, match=r"3 arms, use MultiArmLearner\(control='usual'\)"):
        DRLearner().fit(d.X, y, treatment=arm)
    with pytest.raises(
        ValueError, match=r"treatment == 'drug', or use MultiArmLearner\(control='placebo'\)"
    ):
        DRLearner().fit(d.X, y, treatment=np.where(d.a, "drug", "placebo"))
