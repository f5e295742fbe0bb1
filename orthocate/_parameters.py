"""The parameters that many docstrings share, beside superlearn's.

treatment : array-like of shape (n_rows,)
    1 or True for the treated, 0 or False for the controls.
sample_weight : array-like of shape (n_rows,)
    Each row's weight, zero or more, as from a survey. Their unit does not matter.
groups : array-like of shape (n_rows,)
    Each row's cluster, under any labels. Its rows share a fold, and count as dependent in
    standard errors.
propensity : float or array-like of shape (n_rows,)
    The chance of treatment, where the design fixes it. It is then not estimated.
event : array-like of shape (n_rows,)
    1 where follow-up ended in the event, 0 where it was censored. `y` is then the follow-up time.
    With the learner's `cause` or `censored`, it may hold any codes or labels.
trial : array-like of shape (n_rows,)
    1 for the trial's participants. The others' `y` and `treatment` may be missing.
nuisances : DataFrame
    Another learner's `nuisances_` on the same rows. Its folds are used, and only what it lacks is
    fitted.
level : float
    The confidence level of the intervals.
scale : {"difference", "ratio", "odds_ratio"}
    How the arms' means are compared. A ratio's interval is built on the log scale, and its
    `p_value` tests a ratio of 1. Its `std_error` is the ratio's: divide by `value` for its log's.
times : array-like
    Where to estimate the curves. By default, times spread over the events, up to the horizon.
weight : {"uniform", "overlap", "treated", "controls", "entropy", "trimmed"} or Weight
    The target population, as a function λ of the propensity. See `orthocate.weights`.
modifiers : list of column names, or of positions in an array
    V, the columns on which the effect may depend. None means all.
library : "paper", "fast", "best", or a list or dict of learners
    The library behind every model that is left at None, as for `SuperLearnerRegressor`.
effect_model : regressor or "auto"
    Regresses the effect on the modifiers. "auto" makes that stage `AutoLearner`'s stack. With
    "fast" or "best", None gives that stack without its S- and T-learners.
propensity_model : classifier
    Predicts the treatment from the covariates.
outcome_model : estimator
    Predicts the outcome. A pooled one gets the treatment as its first column, named "treatment".
observation_model : classifier
    With `missing_outcome="adjust"`, predicts whose outcome is observed.
censoring_model : classifier
    The hazard of censoring. Like the event's, which is `outcome_model`, it is fitted on weighted
    person-period rows.
cv : int, splitter, or one fold label per row
    The cross-fitting folds, with a refit for each. A count is stratified by treatment. None means
    2, as in R. With "fast" or "best" it means that each nuisance is one Super Learner on 5 folds,
    and a row is predicted by that ensemble's models which left it out.
calibrate : bool
    Whether to calibrate the fitted chances and outcomes. None means only with "fast" or "best". A
    known propensity and shared nuisances are never calibrated.
n_repeats : int
    The nuisances are averaged over this many draws of the folds.
outcome_fit : {"pooled", "per_arm"}
    One outcome model with the treatment as a column, or one per arm.
effect_fit : {"pooled", "per_fold"}
    One final regression, or the average of one per fold.
clip : float
    Propensities are kept within [clip, 1 − clip].
missing_outcome : {"refuse", "adjust"}
    "adjust" predicts who was observed, with `observation_model`, and keeps every row.
estimand : {"survival", "risk", "rmst"}
    The chance of surviving past the horizon; one minus that, whose ratio is a risk ratio; or the
    mean time survived up to it. With a `cause`, "rmst" is the mean time lost to that cause, and
    the other two are its risk.
cause : code or label, optional
    The status in `event` whose risk is wanted. Any other that is not `censored` is a competing
    event, after which this one cannot happen.
censored : code or label, or a list of them
    The statuses in `event` that mean no event, such as 1 for CDISC's CNSR, or "" where those rows
    are blank. None says that everyone has an event. It must be stated if the event's column is
    named for censoring or survival.
n_intervals : int
    The most periods for each hazard. Times need no rounding.
"""

from superlearn.toolkit import share_parameters

shared_parameters = share_parameters(__doc__)
