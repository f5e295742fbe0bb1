"""Pictures of results. Each takes an optional `ax`, returns it, and never calls `show`.

Names from the user's data are drawn as plain text, in any script that an installed font covers.
"""

from orthocate._report.plots.decisions import plot_policy, plot_sensitivity
from orthocate._report.plots.diagnostics import plot_balance, plot_by_arm, plot_ensemble_weights
from orthocate._report.plots.estimates import plot_effect_curve, plot_estimates
from orthocate._report.plots.forest import plot_forest
from orthocate._report.plots.importance import plot_importance
from orthocate._report.plots.predictions import (
    plot_effects,
    plot_effects_by_propensity,
    plot_errors,
    plot_share_positive,
)
from orthocate._report.plots.profiles import plot_effect_intervals
from orthocate._report.plots.survival import plot_incidence_curves, plot_survival_curves
from orthocate._report.plots.validation import plot_calibration, plot_qini, plot_toc

__all__ = [
    "plot_balance",
    "plot_by_arm",
    "plot_calibration",
    "plot_effect_curve",
    "plot_effect_intervals",
    "plot_effects",
    "plot_effects_by_propensity",
    "plot_ensemble_weights",
    "plot_errors",
    "plot_estimates",
    "plot_forest",
    "plot_importance",
    "plot_incidence_curves",
    "plot_policy",
    "plot_qini",
    "plot_sensitivity",
    "plot_share_positive",
    "plot_survival_curves",
    "plot_toc",
]
