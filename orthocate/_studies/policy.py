"""Whom to treat: a shallow tree on a fitted learner's modifiers."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from copy import copy
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from orthocate._fitting.contrasts import Contrasts
from orthocate._fitting.record import Fitted, PlugIn, Predictor
from orthocate._inference.intervals.estimates import check_level
from orthocate._inference.intervals.gaps import name_gaps
from orthocate._inference.rules.branches import Branch, describe, unseen_missing
from orthocate._inference.rules.budget import draw_lots
from orthocate._inference.rules.gains import Choice
from orthocate._inference.rules.trees import Lot, Tree, leaves_of, questions_in
from orthocate._inference.rules.value import Limits, headcount, learn_rule
from orthocate._inputs.arguments import read_choice, read_count
from orthocate._inputs.codebook import Codebook
from orthocate._inputs.pooling import pool_table
from orthocate._learners.base import CausalLearner, record_of
from orthocate._parameters import shared_parameters
from orthocate._studies import policy_text
from orthocate._studies.costs import read_costs
from orthocate._types import Array
from superlearn.toolkit import Found, Table, TableLike, contained, warned, without_data

_LOTS_SEED_PATH = 72


@dataclass(frozen=True)
class _Decisions:
    """A tree as a model of the columns that it asks about, which `names` gives by position."""

    tree: Tree
    names: dict[int, Hashable]
    seed: int = 0

    def predict(self, modifiers: Table, /) -> Array:
        return self.decide(modifiers)[0]

    def decide(self, modifiers: Table) -> Found[Array]:
        """Each row's arm, by number."""
        asked = pool_table(modifiers.select(list(self.names.values())))
        columns = dict(zip(self.names, asked.values.T, strict=True))
        arms, found = np.zeros(len(modifiers), dtype=int), list(modifiers.findings)
        for leaf, rows in leaves_of(self.tree, columns, np.ones(len(arms), dtype=bool)):
            if isinstance(leaf, Lot):
                drawn, of_lots = draw_lots(modifiers.index, rows, leaf.chance, self.seed)
                arms[rows], found = leaf.arm * drawn, found + of_lots
            else:
                arms[rows] = leaf
        return arms, found


@dataclass(frozen=True, repr=False, eq=False)
class Policy:
    """A treatment rule, from `learn_policy`. Print it to read it. It holds no training rows.

    Attributes
    ----------
    value : DataFrame
        The mean gain per person over "treating nobody" and over "treating everyone", net of the
        cost and in the outcome's unit: `value`, `std_error`, `lower`, `upper` and `p_value`.
        Positive is better, whichever way the outcome runs. Of a `MultiArmLearner`, it has the gain
        over giving everyone each of its `arms_`; the least is that over the best single arm.
    verdict : str
        A sentence on whether the rule beats every choice for all alike. Read it, since
        the search finds splits even in noise. Empty if a budget leaves only treating nobody.
    share_treated : float
        The share of the training rows that the rule treats, counted as the budget is. Any arm but
        the control is a treatment.
    tree : Branch
        The rule in words, which `plot_policy` draws. A branch has `conditions`, a `share` of the
        rows, and either two `branches` or, at a leaf, whether to `treat`, and the `chance` of that
        if it goes by lot. Of a `MultiArmLearner`, a leaf also has the label of its `arm`.
    """

    value: pd.DataFrame
    verdict: str
    share_treated: float
    tree: Branch
    _text: str
    _predictor: Predictor
    _asked: Any  # the schema of just the columns that the rule names
    _labels: tuple[Hashable, ...] = ()

    @contained()
    def predict(self, X: TableLike) -> Array:
        """Apply the rule to new rows.

        Where the rule goes by lot, that share of the group's rows is drawn. The draw follows from
        the learner's seed and the rows' labels in the index, and not from their order. So give
        people who come in small batches labels of their own.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_rows, n_columns)
            A frame needs only the columns that the rule names. An array needs all the learner's
            covariates, or all its modifiers, in their order.

        Returns
        -------
        ndarray of shape (n_rows,)
            1 for each row to treat, and 0 for the others. Of a `MultiArmLearner`, the arms' labels.
        """
        by_name = self._asked.named and (hasattr(X, "columns") or isinstance(X, dict))
        reader = self._asked if by_name else self._predictor
        decisions = self._predictor.model
        assert isinstance(decisions, _Decisions)
        arms = warned(decisions.decide(reader.read(X, "the policy")))
        return (
            pd.Index(self._labels, tupleize_cols=False).to_numpy()[arms] if self._labels else arms
        )

    def __repr__(self) -> str:
        return self._text


without_data.register(Policy, copy)  # it holds no rows


@shared_parameters
@contained()
def learn_policy(
    learner: CausalLearner,
    *,
    higher_is_better: bool,
    cost: float | Hashable | Mapping[Any, Any] | ArrayLike = 0,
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
        It needs an orthogonal score, as `DRLearner` and `RLearner` have. A `MultiArmLearner` gives
        one rule over all its arms. Gains are averaged over the learner's own target population, so
        use `weight="uniform"` for everyone alike.
    higher_is_better : bool
        Whether a higher outcome is better. For a censored time, True says that the event or the
        `cause` is bad, whatever the estimand. A rule counts only that cause.
    cost : float, column of X, or dict of those by arm, default=0
        The least benefit that makes treating one person worthwhile, in the outcome's unit: 0.02
        asks for two points of risk. A column, or its name, gives each person's. One cost is for
        every arm but the control; an arm that a dict leaves out costs nothing.
    budget : float, optional
        The largest share of the rows to give any arm but the control, counted by sample weight.
        For transport, of the non-participants. A group too large for it is treated by lot, if
        that gains over a twentieth more than a rule of whole groups.
    max_depth : int, default=2
        The most questions asked of one person.
    {level}

    Returns
    -------
    Policy
        The rule, with its `value` and a `verdict`. Print it to read it.

    Notes
    -----
    Up to `max_depth=2` the search is exact, but for lots, over up to 64 quantiles of each
    number and all subsets of up to 7 levels; more levels are tried singly and in order of their
    gain. Levels that fewer than five people hold count as one. A deeper tree takes each split from
    the best two levels below it. A leaf has at least 25 rows, 5 of each arm, and 2% of the rows (or
    half the budget, if that is less).

    The rule is chosen on all rows. For `value`, the rows or groups are dealt into seven parts by
    the learner's seed, and each of the last five judges the rule chosen on the parts before it.
    That errs low for the final rule, which has more rows behind it, so the interval reaches further
    up, by as much as the rules' gains could differ. A rule without a split is valued by the
    average effect, with Bonferroni's correction if it was picked among several arms.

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
    read_choice("higher_is_better", higher_is_better, True, False)
    limits = Limits(read_count("max_depth", max_depth, 0), _read_budget(budget))
    check_level(level)
    return warned(find_policy(learner, higher_is_better, cost, limits, level))


def find_policy(
    learner: CausalLearner,
    higher_is_better: bool,
    cost: Any,
    limits: Limits,
    level: float,
    codebook: Codebook | None = None,
) -> Found[Policy]:
    """The work of `learn_policy`. The conditions in the `tree` have the `codebook`'s words."""
    pairs, labels = _effect_records(learner)
    fitted = pairs[0]
    fitted.rows.require_covariates("A treatment rule")
    assert fitted.predictor is not None
    sign = 1 if higher_is_better != fitted.of_arms.opposes_outcome else -1
    arms = range(len(labels)) if labels else fitted.of_arms.arms
    costs, cost_words = read_costs(cost, fitted, arms)
    given = fitted.rows.table.select(fitted.predictor.modifiers.names)
    modifiers = pool_table(given)
    (tree, value), found = learn_rule(Choice(pairs, sign, costs), modifiers, limits, level)
    value = value.set_axis(policy_text.rival_names(labels))
    found += name_gaps(list("gain over " + value.index), thin=value["lower"].isna().to_numpy())
    worded = describe(tree, modifiers, headcount(fitted.rows), labels)
    verdict = policy_text.verdict(value, worded, limits.budget)
    lines = [
        *policy_text.rule_lines(worded, limits.budget, fitted),
        *policy_text.notes(fitted, unseen_missing(tree, modifiers), all_arms=bool(labels)),
        "",
        *policy_text.value_lines(
            value, worded, fitted, sign=sign, cost=cost_words, level=level, budget=limits.budget
        ),
        verdict,
    ]
    if codebook is not None:  # the text above keeps the data's own names
        worded = describe(tree, modifiers, headcount(fitted.rows), labels, codebook)
    names = {q.column: modifiers.schema.names[q.column] for q in questions_in(tree)}
    decisions = _Decisions(tree, names, fitted.plan.seed_for(_LOTS_SEED_PATH))
    policy = Policy(
        value=value,
        verdict=verdict,
        share_treated=policy_text.share_treated(worded),
        tree=worded,
        _text="\n".join(lines).rstrip(),
        _predictor=replace(fitted.predictor, model=decisions),
        _asked=given.select(list(names.values())).schema,
        _labels=labels,
    )
    return policy, found


def _read_budget(budget: object) -> float | None:
    if budget is not None and not (isinstance(budget, Real) and 0 <= float(budget) <= 1):
        raise ValueError(
            f"budget must be a share from 0 to 1, such as 0.2 to treat at most 20%, not {budget!r}."
        )
    return None if budget is None else float(budget)


def _effect_records(learner: object) -> tuple[list[Fitted], tuple[Hashable, ...]]:
    """A record of each arm's effect, and the arms' labels if the rule is to give those."""
    if not isinstance(learner, CausalLearner):
        raise ValueError(f"learner must be one of orthocate's fitted learners, not {learner!r}.")
    record, name = record_of(learner), type(learner).__name__
    if isinstance(record, Contrasts):
        return record.pairs, tuple(record.labels)
    if isinstance(record, PlugIn) or not record.estimand.has_intervals(record.rows):
        raise ValueError(
            f"This {name} has no orthogonal score, by which a rule is chosen and valued. Fit a "
            "DRLearner or an RLearner."
        )
    if len(record.of_arms.arms) < 2:
        raise ValueError(
            f"This {name} estimates one arm's mean, but a rule needs the effect of treatment. Fit "
            "a learner of the effect, such as one with arm=None or a DRLearner."
        )
    return [record], ()
