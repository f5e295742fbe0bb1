"""Whom to treat: a shallow tree on a fitted learner's modifiers."""

from __future__ import annotations

import textwrap
from collections.abc import Hashable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from orthocate._estimands.incidence import Incidence
from orthocate._fitting.record import Fitted, PlugIn, Predictor
from orthocate._inference.intervals.estimates import check_level
from orthocate._inference.rules.branches import Branch, describe, unseen_missing
from orthocate._inference.rules.tree_search import Tree, decide, questions_in
from orthocate._inference.rules.value import Goal, headcount, learn_rule
from orthocate._inputs.arguments import read_choice, read_count
from orthocate._learners.base import CausalLearner, record_of, warns_once
from orthocate._parameters import shared_parameters
from orthocate._types import Array
from orthocate._wording import interval
from superlearn.toolkit import Table, TableLike


@dataclass(frozen=True)
class _Decisions:
    """A tree as a model of the columns that it asks about, which `names` gives by position."""

    tree: Tree
    names: dict[int, Hashable]

    def predict(self, modifiers: Table, /) -> Array:
        columns = {j: modifiers.select([name]).values[:, 0] for j, name in self.names.items()}
        return decide(self.tree, columns, len(modifiers))


@dataclass(frozen=True, repr=False, eq=False)
class Policy:
    """A treatment rule, from `learn_policy`. Print it to read it. It holds no training rows.

    Attributes
    ----------
    value : DataFrame
        The mean gain per person over "treating nobody" and over "treating everyone", net of the
        cost and in the outcome's unit: `value`, `std_error`, `lower`, `upper` and `p_value`.
        Positive is better, whichever way the outcome runs.
    verdict : str
        A sentence on whether the rule beats treating nobody and treating everyone. Read it, since
        the search finds splits even in noise. Empty if a budget leaves only treating nobody.
    share_treated : float
        The share of the training rows that the rule treats, counted as the budget is.
    tree : Branch
        The rule in words, which `plot_policy` draws. A branch has `conditions`, a `share` of the
        rows, and either two `branches` or, at a leaf, whether to `treat`.
    """

    value: pd.DataFrame
    verdict: str
    share_treated: float
    tree: Branch
    _text: str
    _predictor: Predictor
    _asked: Any  # the schema of just the columns that the rule names

    @warns_once
    def predict(self, X: TableLike) -> Array:
        """Apply the rule to new rows.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_rows, n_columns)
            A frame needs only the columns that the rule names. An array needs all the learner's
            covariates, or all its modifiers, in their order.

        Returns
        -------
        ndarray of shape (n_rows,)
            1 for each row to treat, and 0 for the others.
        """
        by_name = self._asked.named and (hasattr(X, "columns") or isinstance(X, dict))
        reader = self._asked if by_name else self._predictor
        return self._predictor.predict(reader.read(X, "the policy")).astype(int)

    def __repr__(self) -> str:
        return self._text


@shared_parameters
@warns_once
def learn_policy(
    learner: CausalLearner,
    *,
    higher_is_better: bool,
    cost: float = 0,
    budget: float | None = None,
    max_depth: int = 2,
    level: float = 0.95,
) -> Policy:
    """Learn whom to treat, as a shallow tree on a learner's modifiers, and estimate its value.

    The tree maximises the doubly robust estimate of the total gain, less the cost, among those
    whom it treats (Athey and Wager).

    Parameters
    ----------
    learner : fitted learner of an effect
        It needs an orthogonal score, as `DRLearner` and `RLearner` have. Of a `MultiArmLearner`,
        pass a `contrast`. Gains are averaged over the learner's own target population, so use
        `weight="uniform"` for everyone alike.
    higher_is_better : bool
        Whether a higher outcome is better. For a censored time, True says that the event or the
        `cause` is bad, whatever the estimand. A rule counts only that cause.
    cost : float, default=0
        The least benefit that makes treating one person worthwhile, in the outcome's unit: 0.02
        asks for two points of risk.
    budget : float, optional
        The largest share of the rows to treat, counted by sample weight. For transport, of the
        non-participants.
    max_depth : int, default=2
        The most questions asked of one person.
    {level}

    Returns
    -------
    Policy
        The rule, with its `value` and a `verdict`. Print it to read it.

    Notes
    -----
    Up to `max_depth=2` the search is exact, under a budget too, over up to 64 quantiles of each
    number and all subsets of up to 7 levels; more levels are tried singly and in order of their
    gain. A deeper tree takes each split from the best two levels below it. A leaf has at least 25
    rows, 5 of each arm, and 2% of the rows (or half the budget, if that is less).

    The rule is chosen on all rows. For `value`, the rows or groups are dealt into seven parts by
    the learner's seed, and each of the last five judges the rule chosen on the parts before it.
    That errs low for the final rule, which has more rows behind it. A rule without a split is
    valued by the average effect.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from orthocate import DRLearner, learn_policy
    >>> rng = np.random.default_rng(0)
    >>> X = pd.DataFrame({"age": rng.integers(40, 60, 1000)})
    >>> treated = rng.integers(2, size=1000)
    >>> y = treated * np.where(X["age"] > 49, 2, -2) + rng.normal(size=1000)
    >>> learner = DRLearner(library=["glm"], random_state=0).fit(X, y, treatment=treated)
    >>> print(learn_policy(learner, higher_is_better=True, max_depth=1))
    Treat ...% of the rows:
      Treat if age is above 49  (...%)
      Do not treat if age is at most 49  (...%)
    ...
    This rule beats treating nobody and treating everyone.
    """
    goal = _read_goal(higher_is_better, cost, budget, max_depth)
    check_level(level)
    fitted = _effect_record(learner)
    if fitted.estimand.opposes_outcome:
        goal = replace(goal, sign=-goal.sign)
    assert fitted.predictor is not None
    modifiers = fitted.rows.table.select(fitted.predictor.modifiers.names)
    tree, value = learn_rule(fitted, modifiers, goal, level)
    worded = describe(tree, modifiers, headcount(fitted.rows))
    share = float(sum(leaf.share for leaf in worded.leaves() if leaf.treat))
    names = {q.column: modifiers.schema.names[q.column] for q in questions_in(tree)}
    verdict = _verdict(value, worded, goal)
    lines = [
        *_rule_lines(worded, share, goal, fitted),
        *_notes(fitted, unseen_missing(tree, modifiers)),
        "",
        *_value_lines(value, worded, goal, fitted, level),
        verdict,
    ]
    return Policy(
        value=value,
        verdict=verdict,
        share_treated=share,
        tree=worded,
        _text="\n".join(lines).rstrip(),
        _predictor=replace(fitted.predictor, model=_Decisions(tree, names), bounds=(0, 1)),
        _asked=modifiers.select(list(names.values())).schema,
    )


def _read_goal(higher_is_better: object, cost: object, budget: object, max_depth: object) -> Goal:
    """Those arguments of `learn_policy`, checked."""
    sign = 1 if read_choice("higher_is_better", higher_is_better, True, False) else -1
    if not isinstance(cost, Real) or not 0 <= float(cost) < np.inf:
        raise ValueError(
            f"cost must be one number, zero or more, not {cost!r}. It is the least benefit worth "
            "treating for, in the outcome's unit, and higher_is_better gives its direction."
        )
    if budget is not None and not (isinstance(budget, Real) and 0 <= float(budget) <= 1):
        raise ValueError(
            f"budget must be a share from 0 to 1, such as 0.2 to treat at most 20%, not {budget!r}."
        )
    share = None if budget is None else float(budget)
    return Goal(sign, float(cost), budget=share, depth=read_count("max_depth", max_depth, 0))


def _effect_record(learner: object) -> Fitted:
    """The learner's record, which must hold an orthogonal score of the effect between two arms."""
    if hasattr(learner, "contrast"):
        raise ValueError("A rule chooses between two arms. Pass learner.contrast(arm).")
    if not isinstance(learner, CausalLearner):
        raise ValueError(f"learner must be one of orthocate's fitted learners, not {learner!r}.")
    record, name = record_of(learner), type(learner).__name__
    if isinstance(record, PlugIn) or not record.estimand.has_intervals(record.rows):
        raise ValueError(
            f"This {name} has no orthogonal score, by which a rule is chosen and valued. Fit a "
            "DRLearner or an RLearner."
        )
    if len(record.estimand.arms) < 2:
        raise ValueError(
            f"This {name} estimates one arm's mean, but a rule needs the effect of treatment. Fit "
            "a learner of the effect, such as one with arm=None or a DRLearner."
        )
    return record


def _rule_lines(tree: Branch, share: float, goal: Goal, fitted: Fitted) -> list[str]:
    """A heading and a line for each leaf, with those that treat first."""
    budget = "" if goal.budget is None else f", within a budget of {100 * goal.budget:.4g}%"
    if not tree.branches:
        return [f"Treat {'everyone' if tree.treat else 'nobody'}{budget}."]
    whom = "rows" if fitted.rows.trial is None else "non-participants"
    lines = [f"Treat {share:.1%} of the {whom}{budget}:"]
    for leaf in sorted(tree.leaves(), key=lambda leaf: not leaf.treat):
        action = "Treat" if leaf.treat else "Do not treat"
        lines.append(f"  {action} if {' and '.join(leaf.conditions)}  ({leaf.share:.1%})")
    return lines


def _notes(fitted: Fitted, missing: list[str]) -> list[str]:
    """Lines on what a missing value counts as, and on which arm is meant by treating."""
    notes = textwrap.wrap(f"Where missing, count {'; '.join(missing)}.", 100) if missing else []
    if fitted.rows.labels is not None:
        against, arm = (fitted.rows.labels[code] for code in fitted.estimand.arms)
        notes.append(f'To treat is to give "{arm}" rather than "{against}".')
    if isinstance(fitted.estimand, Incidence) and len(fitted.rows.causes or ()) > 1:
        cause = fitted.estimand.coding.cause
        notes.append(f'Only the cause "{cause}" counts: a competing event also prevents it.')
    return notes


def _value_lines(
    value: pd.DataFrame, tree: Branch, goal: Goal, fitted: Fitted, level: float
) -> list[str]:
    """A heading that says what is counted, and a line for the gain over each rival."""
    terms = ["higher is better" if goal.sign > 0 else "lower is better"]
    if isinstance(fitted.estimand, Incidence):
        what = "time lost" if fitted.estimand.area else "risk"
        terms = [f"{'more' if goal.sign > 0 else 'less'} {what} is better"]
    if goal.cost:
        terms.append(f"net of a cost of {goal.cost:g}")
    if fitted.estimand.weight.name != "uniform":
        terms.append(f"{fitted.estimand.weight.name} weights")
    source = ", from rows that did not choose the rule" if tree.branches else ""
    heading = f"Gain per person ({'; '.join(terms)}), with {100 * level:g}% intervals{source}:"
    lines = textwrap.wrap(heading, 100)
    for name, row in value.iterrows():
        gain = interval(row) if row.std_error else "0"
        lines.append(f"  over {name}: {gain}")
    return lines


def _verdict(value: pd.DataFrame, tree: Branch, goal: Goal) -> str:
    """A sentence on whether the rule beats its rivals, or nothing if it has none."""
    # No rule is its own rival, and under a budget treating everyone is no rival either.
    limited = goal.budget is not None and goal.budget < 1
    against_nobody = tree.treat is not False
    against_everyone = tree.treat is not True and not limited
    rivals = value[[against_nobody, against_everyone]]
    if rivals.empty:
        return ""
    if (rivals["upper"] < 0).any():
        return f"Do not use this rule: {rivals['value'].idxmin()} does better."
    unbeaten = rivals.index[~(rivals["lower"] > 0)]  # also those without an interval
    if len(unbeaten):
        return f"There is no clear evidence that this rule beats {' or '.join(unbeaten)}."
    caveat = " Choosing as many at random might do so too." if limited else ""
    return f"This rule beats {' and '.join(rivals.index)}.{caveat}"
