"""One call from a data frame to an answer."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from datetime import timedelta
from typing import Any

from numpy.typing import ArrayLike

from orthocate._estimands.weights import Weight
from orthocate._inputs.codebook import Labels
from orthocate._inputs.events.coding import Default
from orthocate._parameters import shared_parameters
from orthocate._studies.collect import STEPS_PER_PAIR, collect
from orthocate._studies.learner import choose_learner, fit_learner
from orthocate._studies.reading import read_study
from orthocate._studies.request import Request
from orthocate._study import Study
from orthocate._types import Columns, WeightName
from superlearn.toolkit import Library, Seed, TableLike, contained, progress_bar, warn


@shared_parameters
@contained()
def run_study(
    frame: TableLike,
    *,
    outcome: Hashable,
    treatment: Hashable,
    covariates: Columns | None = None,
    modifiers: Columns | None = None,
    control: Hashable | None = None,
    event: Hashable | None = None,
    horizon: float | timedelta | None = None,
    cause: Hashable = None,
    censored: Hashable | Sequence[Hashable] = Default.ZERO,
    higher_is_better: bool | None = None,
    weight: WeightName | Weight = "uniform",
    sample_weight: Hashable | None = None,
    groups: Hashable | None = None,
    propensity: float | str | Mapping[Any, ArrayLike] | ArrayLike | None = None,
    randomised: bool | None = None,
    subgroups: Columns | None = None,
    labels: Labels | None = None,
    units: Mapping[Any, str] | None = None,
    library: Library = "fast",
    n_repeats: int | None = None,
    n_jobs: int | None = -1,
    random_state: Seed = None,
    verbose: bool = True,
    accept: str | Iterable[str] | None = (),
    **settings: Any,
) -> Study:
    """Estimate a treatment's effect, whether it varies, whom to treat and how far to trust it.

    Parameters
    ----------
    frame : DataFrame or dict of columns
        A row for each person, in pandas or polars.
    outcome : column name
        A number, 0/1 or yes/no; missing ones are adjusted for. With `event`, the time of follow-up.
    treatment : column name
        Each person's arm: 0/1, or any labels with a `control`. Rows without one are left out.
    covariates : column names
        The confounders, all measured before treatment. They must be named; `[]` gives the
        unadjusted analysis.
    modifiers : column names, optional
        Those with which the effect may vary; by default all covariates. They are adjusted for too.
    control : label, optional
        The arm that the others are compared with. Needed unless the treatment is 0/1.
    event : column name, optional
        1 or yes where follow-up ended in the event, and 0 or no where it was censored. With
        `cause` or `censored`, any codes or labels.
    horizon : float or timedelta, optional
        With `event`, the time at which survival is compared; a timedelta if the times are. Add
        `estimand="risk"` for risks and risk ratios.
    {cause, censored}
    higher_is_better : bool, optional
        Of the outcome; for a time, True means that the event or the `cause` is bad. Without it
        there is no treatment rule, and the verdict does not say that anything helps or harms.
    weight : str or Weight, default="uniform"
        The target population. With more than two arms, "uniform" or "overlap".
    sample_weight : column name, optional
        Each row's weight, zero or more, as from a survey.
    groups : column name, optional
        Each row's cluster. Its rows share a fold, and count as dependent in standard errors.
    propensity : float, dict by arm or column name, optional
        A trial's known chances of treatment.
    randomised : bool, optional
        Whether chance assigned the treatment. Only then is hidden confounding ruled out. By
        default yes only if `propensity` is one number, or one for each arm.
    subgroups : column names, optional
        Subgroups named beforehand. Each column gets its rows in a forest plot and a test of
        interaction, and is adjusted for too. A number with over five values is cut into thirds.
    labels : dict by column name, optional
        What the verdict and the report call a column: a text, a dict of texts for its levels, or
        both, as in `{"sex": ("sex at birth", {0: "female", 1: "male"})}`.
    units : dict by column name, optional
        As in `{"time": "days", "age": "years"}`.
    {library}
    n_repeats : int, optional
        The nuisances are averaged over this many draws of the folds. By default five, and with
        "fast" or "best" only as many as make 5,000 rows or clusters.
    {n_jobs, random_state, verbose}
    accept : str or list of str, default=()
        Kinds of finding that you have looked into, such as "overlap". They are still shown and
        warned of, but withhold nothing.
    **settings
        Further parameters of the learner. That is an `AutoLearner`, or a `SurvivalLearner` or
        `MultiArmLearner` with the same final stack.

    Returns
    -------
    Study
        The verdict, its tables and the fitted learner. `to_html` writes the report, and `export`
        its tables and figures.

    Examples
    --------
    >>> import numpy as np
    >>> from orthocate import run_study
    >>> rng = np.random.default_rng(0)
    >>> age, drug = rng.uniform(40, 80, 600), rng.binomial(1, 0.5, 600)
    >>> frame = {"age": age, "drug": drug, "pain": age / 10 - 2 * drug + rng.normal(size=600)}
    >>> study = run_study(
    ...     frame, outcome="pain", treatment="drug", covariates=["age"], higher_is_better=False,
    ...     library="glm", n_repeats=1, n_jobs=1, random_state=0, verbose=False,
    ... )
    >>> print(study)
    Effect: Mean pain was ... with drug and ... without, a difference of ... helps...
    >>> study.effects["value"].round().tolist()
    [-2.0]
    """
    request = Request.of(dict(locals()))
    data = read_study(request)
    learner = choose_learner(request, data)
    n_steps = 1 + STEPS_PER_PAIR * (data.rows.n_arms - 1)
    with progress_bar(n_steps, "fitting the models", show=verbose) as begin_step:
        fit_learner(learner, data.rows)
        results = collect(learner, data, request.settings(learner.n_repeats), begin_step)
        begin_step("done")
    warn(results.findings)
    return Study(learner, results)
