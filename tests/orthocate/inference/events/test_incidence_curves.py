from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from orthocate._inference.events.curves import incidence_curves
from orthocate._inference.events.monotone import cumulative_incidences
from orthocate._learners.base import record_of
from tests.helpers import told
from tests.orthocate.competing import HORIZON, aalen_johansen, cohort, learner

incidence_curves = told(incidence_curves)

TIMES = np.array([0.25, 0.5, 1, 1.6, 2])
d = cohort(n_causes=3)


def by_arm(time, status, weight):
    """Aalen and Johansen's curves, by cause, arm and time."""
    parts = [(time[d.arm == a], status[d.arm == a], TIMES, weight[d.arm == a]) for a in (0, 1)]
    return np.stack([aalen_johansen(*part) for part in parts], axis=1).ravel()


@pytest.mark.parametrize("library", [["glm"], "fast"])
def test_without_covariates_the_curves_are_aalen_and_johansens(library):
    """But for the noise of cross-fitting, which is a small part of a standard error."""
    model = learner(cause=1, library=library).fit(**d.rows | {"X": np.ones((1500, 1))})
    curves = model.incidence_curves(TIMES)
    gaps = curves["value"] - by_arm(d.time, d.status, np.ones(1500))
    assert (gaps.abs() < 0.25 * curves["std_error"]).all()


def test_with_each_arms_own_censoring_they_are_equal_whatever_the_other_hazards():
    time, weight = np.ceil(4 * d.time) / 4, np.random.default_rng(0).integers(1, 4, 1500)
    model = learner(cause=1).fit(**d.rows | {"y": time}, sample_weight=weight)
    fitted = record_of(model)
    # The hazards of events are wrong, but the same for everyone, as they are without covariates.
    details = {name: 0 * value + value[0] for name, value in fitted.details.items()}
    for arm in (0, 1):
        own = weight * (d.arm == arm)
        lost = [own @ ((time == t) & (d.status == 0)) for t in np.arange(1, 8) / 4]
        stayed = [own @ (time > t) for t in np.arange(1, 8) / 4]
        details[f"censoring {arm}"] = np.tile(np.divide(lost, np.add(lost, stayed)), (1500, 1))
    nuisances = fitted.nuisances.assign(propensity=np.average(d.arm, weights=weight))
    curves = incidence_curves(
        replace(fitted, details=details, nuisances=nuisances), (0, 1), TIMES, 0.95
    )
    assert_allclose(curves["value"], by_arm(time, d.status, weight), atol=1e-12)


@pytest.mark.filterwarnings("ignore::superlearn.exceptions.SuperLearnWarning")
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_noisy_curves_never_fall_never_sum_above_one_and_lie_within_their_limits(seed):
    small = cohort(80, seed, n_causes=3)
    status = np.where(small.time > 1, np.maximum(small.status, 1), small.status)
    model = learner(cause=2).set_params(horizon=50).fit(**small.rows | {"event": status})
    curves = model.incidence_curves()
    ordered = curves[["band_lower", "lower", "value", "upper", "band_upper"]]
    assert (np.diff(ordered, axis=1) >= -1e-12).all() and ordered.min(axis=None) >= 0
    assert (ordered.groupby(["cause", "arm"]).diff().dropna() >= 0).all(axis=None)
    assert curves["value"].groupby(["arm", "time"]).sum().max() == pytest.approx(1, abs=1e-12)


@pytest.mark.slow
def test_survival_curves_are_of_the_cause_if_there_is_one_and_otherwise_of_survival():
    model = learner(cause=3, estimand="rmst").fit(**d.rows)
    curves = model.survival_curves(TIMES)
    assert curves.equals(model.incidence_curves(TIMES).loc[3]) and curves.columns.name == "risk"
    assert_allclose(
        curves["value"].xs(HORIZON, level=1), [d.risks(a)[2].mean() for a in (0, 1)], atol=0.04
    )
    model = learner(estimand="risk").fit(**d.rows | {"event": d.status > 0})
    risks = model.incidence_curves(TIMES).loc["event"]
    assert_allclose(
        risks[["value", "band_lower"]], 1 - model.survival_curves(TIMES)[["value", "band_upper"]]
    )


@settings(max_examples=25, derandomize=True, deadline=None)
@given(arrays(float, (3, 4), elements=st.floats(0, 1, width=16)))
def test_the_curves_are_the_nearest_possible_ones(curves):
    limits = [
        {"type": "ineq", "fun": lambda x: np.diff(x.reshape(3, 4), prepend=0).ravel()},
        {"type": "ineq", "fun": lambda x: 1 - x.reshape(3, 4).sum(axis=0)},
    ]
    best = minimize(
        lambda x: np.sum((x - curves.ravel()) ** 2), np.zeros(12), constraints=limits, tol=1e-12
    )
    assert_allclose(cumulative_incidences(curves).ravel(), best.x, atol=1e-5)
