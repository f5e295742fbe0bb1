"""The efficient score with the true nuisances, written plainly. It uses nothing of orthocate."""

import numpy as np
from scipy import stats

from benchmarks.sweep_studies import HORIZON


def population(study):
    """λ and ρ."""
    chance, arm = study.chance, study.frame["arm"].to_numpy()
    if study.cell["population"] == "uniform":
        return np.ones(len(arm)), np.ones(len(arm))
    if study.cell["population"] == "treated":
        return chance[:, 1], 1.0 * (arm == 1)
    harmonic = 1 / (1 / chance).sum(axis=1)
    return harmonic, (harmonic / chance[np.arange(len(arm)), arm]) ** 2


def mean_and_residual(study, arm, time):
    y = study.frame["y"].to_numpy()
    if study.cell["outcome"] != "censored time":
        return study.mean[:, arm], y - study.mean[:, arm]
    # All hazards are constant, so the martingales' integrals have closed forms.
    hazard, censoring = study.mean[:, arm] + study.competing[:, arm], study.censoring[:, arm]
    leaving, followed = hazard + censoring, np.minimum(y, time)
    survival, growth = np.exp(-hazard * time), np.exp(leaving * followed)
    status = study.frame["event"].to_numpy() * (y <= time)
    residual = -survival * ((status > 0) * growth - hazard / leaving * (growth - 1))
    if study.cell["question"] == "survival":
        return survival, residual
    share = study.mean[:, arm] / hazard
    surprise = ((status == 1) - share * (status > 0)) * np.exp(censoring * followed)
    return share * (1 - survival), surprise - share * residual


def arm_mean(study, arm, among=True, time=HORIZON):
    """The estimate, and each row's influence on it."""
    frame, (weight, curvature) = study.frame, population(study)
    mean, residual = mean_and_residual(study, arm, time)
    seen = (frame["arm"] == arm) & frame["y"].notna()
    correction = np.where(seen, residual / (study.chance * study.observation)[:, arm], 0)
    psi = weight * correction + curvature * mean
    sampling = np.asarray(frame.get("weight", 1.0) * among * np.ones(len(frame)))
    value = sampling @ psi / (sampling @ curvature)
    return value, sampling * (psi - curvature * value) / (sampling @ curvature)


def difference(study, arm, among=True):
    (treated, of_treated), (control, of_control) = (arm_mean(study, a, among) for a in (arm, 0))
    return treated - control, of_treated - of_control


def log_ratio(study, arm):
    (treated, of_treated), (control, of_control) = (arm_mean(study, a) for a in (arm, 0))
    return np.log(treated / control), of_treated / treated - of_control / control


def error_and_width(study, influence):
    """The sandwich's standard error, and the width of its normal 95% interval."""
    if "cluster" in study.frame:
        influence = np.bincount(study.frame["cluster"], influence)
    error = np.linalg.norm(influence)
    return error, 2 * stats.norm.ppf(0.975) * error
