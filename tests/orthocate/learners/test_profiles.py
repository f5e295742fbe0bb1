"""predict_interval, against its formula and against a known truth."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

from orthocate import (
    AutoLearner,
    DRLearner,
    IPWLearner,
    MultiArmLearner,
    PotentialOutcomeLearner,
    PSDRLearner,
    RLearner,
    SurvivalLearner,
    TLearner,
    TransportLearner,
    WeightedLearner,
    load,
    plots,
    save,
)
from orthocate._fitting.refits.halves import half_refits
from orthocate._inference.intervals.profiles import sample_by_mass
from orthocate._learners.base import record_of
from orthocate._learners.profiles import spaced_profiles, spread_of
from superlearn.exceptions import NoDataError
from superlearn.learners import GLMClassifier, MeanRegressor
from tests.helpers import expects, linear, study, told

half_refits = told(half_refits)
spaced_profiles = told(spaced_profiles)

DATA, NEW = study(1200), study(300, seed=1)
ARM = np.random.default_rng(2).choice(["a", "b", "c"], 1200)


def fit(kind=DRLearner, *arguments, data=DATA, y=None, given=None, **settings):
    y = data.y if y is None else y
    return linear(kind, *arguments, **settings).fit(data.X, y, treatment=data.a, **given or {})


def covered(table, truth):
    return np.mean((table["lower"] <= truth) & (truth <= table["upper"]))


def width(table):
    return np.mean(table["upper"] - table["lower"])


@pytest.fixture(scope="module")
def arms():
    y = DATA.y + DATA.effect * ((ARM == "b") - 2 * (ARM == "c") - DATA.a)
    return linear(MultiArmLearner, "a").fit(DATA.X, y, treatment=ARM)


def test_the_interval_is_the_documented_formula():
    weight = 1 + (DATA.X["z"] > 0).to_numpy()
    model = fit(given={"sample_weight": weight})
    record, full = record_of(model), model.predict(DATA.X)
    gaps = np.array([half.predict(record.modifiers) - full for half in half_refits(record)]).T
    distance = np.mean((gaps - np.average(gaps, 0, weight)) ** 2, axis=1)
    variance = 0.75 * (distance + np.average(distance, weights=weight))
    variance += 2 * spread_of(record).missed.mean_square(record.modifiers)
    margin = stats.norm.ppf(0.95) * np.sqrt(variance + 3 * model.average_effect().std_error ** 2)
    table = model.predict_interval(DATA.X.set_axis(DATA.X.index + 7), level=0.9)
    assert list(table) == ["value", "lower", "upper"] and table.index[0] == 7
    assert_allclose(table["value"], full)
    assert_allclose([table["upper"] - full, full - table["lower"]], [margin] * 2, rtol=0.005)


@pytest.mark.parametrize(
    "learner", [(DRLearner,), (RLearner,), (PSDRLearner,), (WeightedLearner, "treated")]
)
def test_most_people_have_their_effect_in_a_narrow_interval(learner):
    tables = [fit(*learner, data=study(800, seed)).predict_interval(NEW.X) for seed in range(8)]
    assert np.mean([covered(table, NEW.effect) for table in tables]) > 0.93
    assert np.mean([width(table) for table in tables]) < 1.5


def test_a_stack_that_shrinks_weak_variation_still_covers_it():
    tables = []
    for seed in range(4):
        data = study(500, seed)
        y = data.y - 0.9 * data.a * data.X["v"]
        model = AutoLearner(library=["glm"], random_state=0).fit(data.X, y, treatment=data.a)
        tables.append(model.predict_interval(NEW.X))
    assert np.mean([covered(table, 1 + 0.1 * NEW.X["v"]) for table in tables]) > 0.9


@pytest.mark.parametrize("shape", [np.abs, np.sign], ids=["bend", "step"])
def test_the_intervals_widen_for_a_pattern_that_the_final_stage_cannot_follow(shape):
    y = DATA.y + DATA.a * 2 * shape(DATA.X["z"])
    table = fit(y=y, effect_model=MeanRegressor()).predict_interval(NEW.X)
    assert covered(table, NEW.effect + 2 * shape(NEW.X["z"])) > 0.95


def test_one_arms_mean_and_a_transported_effect():
    mean = fit(PotentialOutcomeLearner, 1).predict_interval(NEW.X)
    assert covered(mean, NEW.X["w"] + NEW.effect) > 0.9 and width(mean) < 1
    trial = np.arange(1200) % 3 > 0
    moved = fit(TransportLearner, y=np.where(trial, DATA.y, np.nan), given={"trial": trial})
    assert covered(moved.predict_interval(NEW.X), NEW.effect) > 0.9


@expects("far outside its range")
def test_survival_is_covered_and_in_range():
    rng = np.random.default_rng(5)
    time, lost = rng.exponential(np.exp(0.7 * DATA.a * DATA.X["v"])), rng.exponential(4, 1200)
    rows = {"y": np.minimum(time, lost), "given": {"event": time <= lost}}
    model = fit(SurvivalLearner, 1, **rows, arm=1, outcome_model=GLMClassifier(), n_intervals=4)
    table = model.predict_interval(NEW.X)
    assert covered(table, np.exp(-np.exp(-0.7 * NEW.X["v"]))) > 0.9 and width(table) < 0.4
    far = model.predict_interval(20 * NEW.X)
    assert (far.min(axis=None), far.max(axis=None)) == (0, 1)


@expects("far outside its range")
def test_a_risk_difference_stays_in_range_far_from_the_data():
    model = fit(y=DATA.y > 0.5, outcome_model=GLMClassifier())
    table = model.predict_interval(20 * NEW.X)
    assert (table.min(axis=None), table.max(axis=None)) == (-1, 1)
    assert_allclose(table["value"], model.predict(20 * NEW.X).clip(-1, 1))


def test_copies_of_rows_add_no_certainty_if_they_are_groups():
    copies = np.repeat(np.arange(300), 9)
    rows = {"X": NEW.X.to_numpy()[copies], "y": NEW.y[copies], "treatment": NEW.a[copies]}
    grouped = linear(DRLearner).fit(**rows, groups=copies).predict_interval(NEW.X.to_numpy())
    assert width(grouped) == pytest.approx(width(fit(data=NEW).predict_interval(NEW.X)), rel=0.3)


def test_rows_without_weight_do_not_count():
    counted = np.arange(1200) % 2
    model = fit(y=np.where(counted, DATA.y, 50 * DATA.y), given={"sample_weight": counted})
    table = model.predict_interval(NEW.X)
    assert covered(table, NEW.effect) > 0.9 and width(table) < 1.5


def test_several_arms_have_their_contrasts_tables(arms):
    table = arms.predict_interval(NEW.X)
    assert_frame_equal(table["c"], arms.contrast("c").predict_interval(NEW.X))
    assert covered(table["b"], NEW.effect) > 0.9 and covered(table["c"], -2 * NEW.effect) > 0.9
    assert covered(arms.contrast("b", "c").predict_interval(NEW.X), 3 * NEW.effect) > 0.9
    reverse = arms.contrast("a", "b").predict_interval(NEW.X)
    assert_allclose(reverse, -table["b"][["value", "upper", "lower"]])


def test_a_model_saved_without_its_rows_gives_the_same_intervals(arms, tmp_path):
    for model in (fit(), AutoLearner(library=["glm"]).fit(DATA.X, DATA.y, treatment=DATA.a), arms):
        save(model, tmp_path / "model", include_data=False)
        opened = load(tmp_path / "model")
        assert_frame_equal(opened.predict_interval(NEW.X, 0.8), model.predict_interval(NEW.X, 0.8))
        assert DATA.X["v"].to_numpy()[:1].tobytes() not in pickle.dumps(opened)
    between = (model.contrast("b", "c").predict_interval(NEW.X) for model in (opened, arms))
    assert_frame_equal(*between)


def test_a_pickle_gives_the_same_intervals_and_a_refit_new_ones():
    model = fit()
    stored, table = pickle.dumps(model), model.predict_interval(NEW.X)
    assert_frame_equal(pickle.loads(stored).predict_interval(NEW.X), table)
    model.fit(DATA.X, 10 * DATA.y, treatment=DATA.a)
    assert_allclose(model.predict_interval(NEW.X), 10 * table)


def test_learners_without_an_orthogonal_score_and_bad_levels_are_refused(tmp_path):
    with pytest.raises(ValueError, match="needs an orthogonal score"):
        fit(IPWLearner).predict_interval(NEW.X)
    save(fit(IPWLearner), tmp_path / "model", include_data=False)
    with pytest.raises(NoDataError, match="no orthogonal score"):
        load(tmp_path / "model").predict_interval(NEW.X)
    with pytest.raises(AttributeError, match="predict_interval"):
        fit(TLearner).predict_interval(NEW.X)
    with pytest.raises(ValueError, match=r"such as 0\.95"):
        fit().predict_interval(NEW.X, 95)


@pytest.mark.filterwarnings("ignore::Warning")
def test_three_groups_give_predictions_without_limits_and_say_why():
    model = fit(effect_model=MeanRegressor(), given={"groups": np.arange(1200) % 3})
    with pytest.warns(Warning, match="four rows or groups"):
        table = model.predict_interval(NEW.X)
    assert table.isna().all().to_dict() == {"value": False, "lower": True, "upper": True}


def test_the_reports_people_are_spread_over_the_target_population():
    model = fit(given={"sample_weight": np.where(DATA.X["v"] > 0, 3, 1)})
    values = spaced_profiles(record_of(model), 100, 0.95)["value"]
    assert values.is_monotonic_increasing and np.mean(values > 1) == pytest.approx(0.75, abs=0.05)


@pytest.mark.usefixtures("close_figures")
def test_the_plot_sorts_people_and_marks_the_intervals_that_exclude_zero(arms):
    table = pd.DataFrame({"value": [3.0, 0, -2], "lower": [1, -1, -3], "upper": [4, 2, -1]})
    ax = plots.plot_effect_intervals(table)
    assert ax.lines[0].get_ydata().tolist() == [-2, 0, 3]
    ends = [[segment[:, 1].tolist() for segment in c.get_segments()] for c in ax.collections]
    assert ends == [[[-1, 2]], [[-3, -1], [1, 4]]]
    with pytest.raises(ValueError, match=r"table\['b'\]"):
        plots.plot_effect_intervals(arms.predict_interval(NEW.X))


def test_a_sample_by_mass_stands_for_all_the_rows():
    mass = np.arange(50_000) % 2 * np.linspace(0, 1, 50_000)
    at, counts = sample_by_mass(mass, 10_000)
    assert len(at) <= 10_000 and (mass[at] > 0).all()
    assert np.average(at, weights=counts) == pytest.approx(50_000 * 2 / 3, rel=0.01)
