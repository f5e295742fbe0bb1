"""What happens to a person in a period, as a problem of classification."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from orthocate._estimands.nuisance import EveryPeriod, Nuisance
from orthocate._inputs.rows import Rows
from orthocate._types import Array
from superlearn.toolkit import Sample

# A sample keeps about so many rows without an exit in each arm and period, if there are as many.
_LEAST_IN_A_CELL = 1000
# Its multiples, less their whole part, spread more evenly over (0, 1) than random numbers do.
_GOLDEN_RATIO = (1 + 5**0.5) / 2


@dataclass(frozen=True)
class PersonPeriods:
    """Training rows: each one's person, period, class, and weight before sample weights."""

    person: Array
    period: Array
    y: Array
    weight: Array

    def case_base_sample(self, hazard: Array, rows: Rows) -> Self:
        """Every exit and one other period of each person, weighted back up.

        This is case-base sampling, stratified by person. A person's periods differ in nothing but
        time, so one can stand for all. It is drawn in proportion to its exposure times the `hazard`
        of all rows in that period: under proportional hazards, every person's expected number of
        exits then stays exactly what it was.
        """
        base, arm = self.y == 0, rows.treatment.astype(int)
        size = np.where(base, self.weight * hazard[self.period], 0)
        total = np.bincount(self.person, size, len(rows))
        chance = size / np.maximum(total, 1e-300)[self.person]
        cell = arm[self.person] * len(hazard) + self.period
        expected = np.maximum(np.bincount(cell, chance), 1e-300)
        chance = np.minimum(chance * np.maximum(_LEAST_IN_A_CELL / expected, 1)[cell], 1)
        # Systematic sampling within each person. Their starts are spread evenly over the people of
        # one arm and length of follow-up, which keeps each period's total weight too.
        n_periods = np.bincount(self.person, minlength=len(rows))
        start = np.empty(len(rows))
        start[np.lexsort((total, arm))] = np.arange(1, len(rows) + 1) * _GOLDEN_RATIO % 1
        passed = np.append(0, np.cumsum(chance))
        shift = (start - passed[np.cumsum(n_periods) - n_periods])[self.person]
        kept = ~base | (np.floor(passed[1:] + shift) > np.floor(passed[:-1] + shift))
        weight = self.weight[kept] / np.where(base, chance, 1)[kept]
        return type(self)(self.person[kept], self.period[kept], self.y[kept], weight)


def period_nuisances(
    name: str,
    argument: str,
    rows: Rows,
    periods: PersonPeriods,
    n_periods: int,
    arms: Sequence[int],
    pooled: bool,
    n_classes: int = 2,
) -> list[Nuisance]:
    """One model, or one for each arm, that predicts everyone in every period, at risk then or not.

    The predictions under arm 1 are called "event 1" and the like. Censoring matters only in a
    person's own arm, so a pooled model predicts just that, as "censoring".
    """
    asked = EveryPeriod(rows.table, n_periods, rows.treatment if pooled else None, rows.n_arms)
    person = periods.person
    # A person's periods form a group, so that no inner fold splits them.
    group = rows.sampling.units
    table, weight = asked.of(person, periods.period), periods.weight * rows.weight[person]
    sample = Sample(table, periods.y, weight, group[person], classes=np.arange(n_classes))
    everyone = np.arange(len(rows)).repeat(n_periods)
    owners = person, everyone, group[everyone]

    def nuisance(name: str, queries: dict[str, EveryPeriod], usable: Array) -> Nuisance:
        return Nuisance(name, argument, sample, queries, usable[person], *owners)

    names = {arm: f"{name} {arm}" for arm in arms}
    if not pooled:
        return [nuisance(own, {own: asked}, rows.in_arm(arm)) for arm, own in names.items()]
    under_arms = {own: replace(asked, treatment=arm) for arm, own in names.items()}
    return [nuisance(name, {name: asked} if name == "censoring" else under_arms, ~rows.missing)]
