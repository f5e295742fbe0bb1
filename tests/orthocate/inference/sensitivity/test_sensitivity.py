import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from orthocate import (
    DRLearner,
    IPWLearner,
    MultiArmLearner,
    PotentialOutcomeLearner,
    PSDRLearner,
    RLearner,
    SurvivalLearner,
    TransportLearner,
    WeightedLearner,
)
from orthocate._learners.base import record_of
from orthocate.exceptions import OverlapWarning
from orthocate.plots import plot_sensitivity
from superlearn.learners import GLMClassifier
from tests.helpers import linear, study, unbalanced

DATA = study(3000)


def fit(learner=DRLearner, *arguments, y=DATA.y, **given):
    return linear(learner, *arguments).fit(DATA.X, y, treatment=DATA.a, **given)


@pytest.fixture(scope="module")
def model():
    return fit()


def scale(model):
    """√(E(Y − Q)² Eα²), from shares whose strength is one."""
    return np.ptp(model.sensitivity(0.25, 0.8).bounds) / 2


@pytest.mark.parametrize("design", ["plain", "weights", "groups", "treated"])
def test_the_bounds_are_those_of_a_plain_reimplementation(design):
    w = np.random.default_rng(0).uniform(0.2, 2, 3000) if design == "weights" else np.ones(3000)
    units, treated = np.arange(3000) // (3 if design == "groups" else 1), design == "treated"
    given = {"sample_weight": w, "groups": units if design == "groups" else None}
    model, w = fit(WeightedLearner, "treated" if treated else "uniform", **given), w / w.sum()
    p, q0, q1 = model.nuisances_[["propensity", "q0", "q1"]].to_numpy().T
    lam, rho = (p, DATA.a) if treated else np.ones((2, 3000))
    alpha, residual = lam * (DATA.a - p) / (p * (1 - p)), DATA.y - np.where(DATA.a, q1, q0)
    psi, squares = rho * (q1 - q0) + alpha * residual, 2 * lam * rho / (p * (1 - p)) - alpha**2
    terms = np.array([psi, residual**2, squares, rho])
    psi, sigma2, nu2, mass = means = terms @ w
    covariance = np.cov([np.bincount(units, w * t) for t in terms - means[:, None]])

    def limits(c_y, c_d):
        bias = np.sqrt(c_y * c_d / (1 - c_d) * sigma2 * nu2) * np.array([-1, 1])
        slopes = np.array([[1, b / (2 * sigma2), b / (2 * nu2), -(psi + b) / mass] for b in bias])
        errors = np.sqrt(np.diag(slopes @ covariance @ slopes.T) * (units.max() + 1))
        return (psi + bias) / mass, stats.norm.ppf([0.025, 0.975]) * errors / mass

    found, (bounds, reach) = model.sensitivity(0.4, 0.3), limits(0.4, 0.3)
    np.testing.assert_allclose(found.bounds, bounds)
    np.testing.assert_allclose(np.subtract(found.interval, found.bounds), reach, rtol=0.005)
    assert limits(*[found.robustness_value] * 2)[0][0] == pytest.approx(0, abs=1e-9)
    assert sum(limits(*[found.interval_robustness_value] * 2))[0] == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(("weight", "score"), [("uniform", "ATE"), ("treated", "ATTE")])
def test_doubleml_agrees_on_the_same_nuisances(weight, score):
    doubleml = pytest.importorskip("doubleml")
    model = fit(WeightedLearner, weight)
    data = doubleml.DoubleMLData.from_arrays(DATA.X.to_numpy(), DATA.y, DATA.a)
    stand_ins = doubleml.utils.DMLDummyRegressor(), doubleml.utils.DMLDummyClassifier()
    theirs = doubleml.DoubleMLIRM(data, *stand_ins, score=score)
    names = {"ml_m": "propensity", "ml_g0": "q0", "ml_g1": "q1"}
    given = {key: model.nuisances_[[name]].to_numpy() for key, name in names.items()}
    theirs.fit(external_predictions={"d": given})
    expected = theirs.sensitivity_analysis(0.1, 0.05, level=0.95).sensitivity_params
    ours = model.sensitivity(0.1, 0.05, level=0.9)  # their limits are one-sided
    bounds, interval = (np.r_[expected[k]["lower"], expected[k]["upper"]] for k in ("theta", "ci"))
    np.testing.assert_allclose(ours.bounds, bounds)
    assert ours.robustness_value == pytest.approx(expected["rv"][0], abs=1e-4)
    if weight == "treated":  # in the error of the bias, they take the share treated as known
        return
    np.testing.assert_allclose(ours.interval, interval, atol=1e-3)
    assert ours.interval_robustness_value == pytest.approx(expected["rva"][0], abs=1e-3)


@pytest.mark.parametrize("learner", [DRLearner, RLearner])
def test_a_hidden_confounder_of_known_strength_is_just_covered(learner):
    """With a propensity of ½ ± 0.2 its share of α is 0.4², and it does all the harm it can."""
    rng = np.random.default_rng(1)
    X, hidden = pd.DataFrame({"x": rng.normal(size=40_000)}), rng.choice([-1, 1], 40_000)
    a = rng.binomial(1, 0.5 + 0.2 * hidden)
    y = X["x"] + 0.5 * a + hidden + rng.normal(size=40_000)
    model = linear(learner).fit(X, y, treatment=a)
    found = model.sensitivity(outcome_share=0.84 / 1.84, treatment_share=0.16)
    assert found.estimate.lower > 1.2
    assert found.interval[0] < 0.5 and found.bounds[0] == pytest.approx(0.5, abs=0.04)
    # Were it measured, it would add 0.84 to a residual variance of 1, and 1/0.84 to Eα².
    measured = linear(learner).fit(X.assign(u=hidden), y, treatment=a)
    shares = measured.sensitivity(benchmark=["u", "x"]).benchmarks.iloc[:, :2]
    np.testing.assert_allclose(shares, [[0.84, 1 / 0.84 - 1], [1, 0]], atol=0.03)


@pytest.mark.parametrize("weight", ["overlap", "treated", "controls", "entropy", "trimmed"])
def test_each_weight_has_the_scale_that_the_true_propensity_gives(weight):
    model, p = fit(WeightedLearner, weight), DATA.propensity
    population = record_of(model).estimand.weight(p)
    expected = np.sqrt(np.mean(population**2 / (p * (1 - p)))) / population.mean()
    assert scale(model) == pytest.approx(expected, rel=0.04)


def test_rows_without_a_residual_count_as_they_should():
    """With unit noise the scale is √(P(in a compared arm) · Σ 1 / P(in that arm))."""
    rng = np.random.default_rng(2)
    X, noise, draw = rng.normal(size=(8000, 1)), rng.normal(size=8000), rng.uniform(size=8000)
    a, arm = rng.integers(2, size=8000), rng.choice(3, 8000, p=[0.5, 0.4, 0.1])
    lossy = linear(DRLearner, missing_outcome="adjust", observation_model=GLMClassifier())
    lossy.fit(X, np.where(draw < 0.75 * a, np.nan, noise), treatment=a)
    assert scale(lossy) == pytest.approx(np.sqrt(0.625 * (2 + 8)), rel=0.04)
    pair = linear(MultiArmLearner, 0, calibrate=False).fit(X, noise, treatment=arm).contrast(2, 1)
    assert scale(pair) == pytest.approx(np.sqrt(0.5 * (2.5 + 10)), rel=0.04)
    moved = linear(TransportLearner).fit(X, noise, treatment=a, trial=draw < 0.4)
    assert scale(moved) == pytest.approx(2, rel=0.04)
    for model in (lossy, pair, moved):
        assert (model.sensitivity(benchmark=0).benchmarks.iloc[0, :2] < 0.01).all()


def test_uncensored_survival_is_the_binary_outcome():
    time = 1 + (DATA.y > 1) + (DATA.y > 2)
    settings = {"outcome_model": GLMClassifier()}
    survival = linear(SurvivalLearner, 1.5, **settings)
    survival.fit(DATA.X, time, treatment=DATA.a, event=np.ones(3000))
    binary = linear(DRLearner, **settings).fit(DATA.X, time > 1.5, treatment=DATA.a)
    ours, theirs = (model.sensitivity(benchmark="v").benchmarks for model in (survival, binary))
    np.testing.assert_allclose(ours, theirs, rtol=0.01)


def test_no_confounder_leaves_the_learners_own_interval_even_from_few_groups():
    model = fit(groups=np.arange(3000) % 6)
    found, average = model.sensitivity(0, 0), model.average_effect()
    assert found.interval == pytest.approx((average.lower, average.upper))


def test_the_outcomes_unit_and_sign_change_no_share(model):
    ours, other = (m.sensitivity(benchmark="w") for m in (model, fit(y=3 - 1e-9 * DATA.y)))
    assert other.robustness_value == pytest.approx(ours.robustness_value, rel=1e-4)
    assert other.interval_robustness_value == pytest.approx(
        ours.interval_robustness_value, rel=1e-4
    )
    np.testing.assert_allclose(other.benchmarks.iloc[:, :2], ours.benchmarks.iloc[:, :2], rtol=1e-4)


def test_benchmarks_come_singly_or_in_sets_and_from_the_learners_own_models(model):
    table = model.sensitivity(benchmark=["z", "w", ["v", "w"]]).benchmarks
    assert list(table.index) == ["z", "w", "v + w"]
    assert (table.iloc[0, :2] < 0.01).all() and (table.iloc[:, :2].diff()[1:] > 0.03).all(axis=None)
    named = model.sensitivity(benchmark={"both": ["v", "w"]}).benchmarks
    np.testing.assert_array_equal(named.loc["both"], table.loc["v + w"])
    borrowed = fit(nuisances=model.nuisances_.assign(q0=0.0, q1=0.0), propensity=DATA.propensity)
    shares = borrowed.sensitivity(benchmark="w").benchmarks.iloc[0, :2]
    np.testing.assert_allclose(shares, table.iloc[1, :2])


def test_a_pipeline_that_names_its_columns_can_be_benchmarked():
    columns = make_column_transformer(("passthrough", ["v", "w"]))
    X = DATA.X.set_axis(np.arange(3000)[::-1])
    model = linear(DRLearner, propensity_model=make_pipeline(columns, LogisticRegression()))
    model.set_params(cv=pd.Series(np.arange(3000) % 3, X.index)).fit(X, DATA.y, treatment=DATA.a)
    assert model.sensitivity(benchmark="v").benchmarks.loc["v", "treatment_share"] > 0.05


@unbalanced
def test_a_wild_propensity_model_widens_the_bounds_and_says_so(model):
    wrong = expit(np.random.default_rng(3).normal(0, 0.7, 3000) - DATA.X["v"].to_numpy())
    wild = fit(nuisances=model.nuisances_.assign(propensity=wrong.clip(0.08, 0.92)))
    with pytest.warns(OverlapWarning, match="plain mean square"):
        assert scale(wild) > scale(model)


def test_a_covariate_that_more_than_doubles_the_weights_variance_leaves_no_bound():
    rng = np.random.default_rng(4)
    X = pd.DataFrame({"sign": rng.choice([-1, 1], 2000), "x": rng.normal(size=2000)})
    a = rng.binomial(1, 0.5 + 0.4 * X["sign"])
    model = linear(DRLearner).fit(X, X["sign"] + rng.normal(size=2000), treatment=a)
    found = model.sensitivity(benchmark="sign")
    assert found.benchmarks.loc["sign", "lower"] == -np.inf and "any value" in str(found)


def test_it_reads_in_words_and_pickles(model):
    found = pickle.loads(pickle.dumps(model.sensitivity(benchmark="w")))
    assert f"{found.robustness_value:.1%} of both" in str(found)
    assert "as strong as w" in str(found)
    nothing = fit(y=DATA.y - DATA.a * model.average_effect().value).sensitivity()
    assert nothing.interval_robustness_value == 0 and "holds zero" in " ".join(str(nothing).split())
    mean = fit(PotentialOutcomeLearner, 1).sensitivity()
    assert mean.bounds[0] < mean.estimate.value < mean.bounds[1]
    assert np.isnan(mean.robustness_value) and "no robustness value" in str(mean)


def test_what_does_not_apply_is_refused(model):
    for arguments, message in [
        ((3,), "0.03 for 3%"),
        ((0.1, 1), "below 1"),
        ((0, 0, "u"), "no .*u"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.sensitivity(*arguments)
    for learner in (IPWLearner, PSDRLearner):
        with pytest.raises(ValueError, match="outcome model of each arm"):
            fit(learner).sensitivity()


def test_the_heavy_contour_is_where_the_bound_is_zero(model, close_figures):
    ax = plot_sensitivity(model.sensitivity(benchmark="w"))
    points = ax.collections[-1].get_paths()[0].vertices
    for treatment_share, outcome_share in points[10:-10:30]:
        assert model.sensitivity(outcome_share, treatment_share).bounds[0] == pytest.approx(
            0, abs=1e-3
        )
    assert len(points) > 50 and "w" in [text.get_text() for text in ax.texts]
