"""The prediction problems that estimands pose."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from orthocate._inputs.rows import Rows
from orthocate._types import Array
from superlearn.toolkit import Sample, Table


@dataclass(frozen=True)
class EveryPeriod:
    """Each person's row for every period in turn. Rows are built when taken, as they are many.

    `treatment` is each person's, or one for all; with None there is no such column.
    """

    people: Table
    n_periods: int
    treatment: Array | int | None
    n_arms: int

    def __len__(self) -> int:
        return len(self.people) * self.n_periods

    def take(self, rows: Array) -> Table:
        return self.of(*np.divmod(rows, self.n_periods))

    def of(self, person: Array, period: Array) -> Table:
        """The table of these people, each in its period."""
        # As a category for a free baseline hazard, and as a number for trends and trees.
        table = self.people.take(person).prepend("period", period, tuple(range(self.n_periods)))
        table = table.prepend("period number", period)
        if self.treatment is None:
            return table
        treatment = np.broadcast_to(self.treatment, len(self.people))[person]
        return with_treatment(table, treatment, self.n_arms)

    def encoded_only(self) -> "EveryPeriod":
        return replace(self, people=self.people.encoded_only())


@dataclass(frozen=True)
class Nuisance:
    """One prediction problem: learn from a sample, and predict some tables.

    Attributes
    ----------
    name : str
        What `ensembles_` calls the model. Its seed depends on this name.
    argument : str
        The learner's parameter that holds the model, such as "outcome_model".
    sample : Sample
        What to learn from.
    queries : dict of Table or EveryPeriod
        What to predict, under the names that the predictions get.
    usable : array of bool
        The rows of the sample that may train the model.
    owner, query_owner : array of int, optional
        The study row behind each row of the sample, and of the queries. They are given only
        where a person has several rows, as in a model of hazards.
    query_groups : array of int, optional
        With those, the group of the sample that each queried row belongs to.
    kind : {"outcome", "chance"}
        "chance" marks a probability that the score divides by, and that is calibrated as such.
    swapped : array of bool, optional
        The rows that the query "q0" asks about under arm 1, and "q1" under arm 0.
    fallback : array, optional
        The answer for every row wherever the training rows are too few for a model.
    large : bool
        Whether the queries are so many that "fast" and "best" leave out their slow forest.
    """

    name: str
    argument: str
    sample: Sample
    queries: Mapping[str, Table | EveryPeriod]
    usable: Array
    owner: Array | None = None
    query_owner: Array | None = None
    query_groups: Array | None = None
    kind: Literal["outcome", "chance"] = "outcome"
    swapped: Array | None = None
    fallback: Array | None = None
    large: bool = False

    def unswap(self, values: dict[str, Array]) -> dict[str, Array]:
        """The predictions, with those of the `swapped` rows under their right names."""
        if self.swapped is None:
            return values
        q0, q1 = values["q0"], values["q1"]
        return values | {"q0": np.where(self.swapped, q1, q0), "q1": np.where(self.swapped, q0, q1)}


def chance_nuisance(name: str, rows: Rows, table: Table, codes: Array) -> Nuisance:
    """P(code = 1 | table), from the rows that have a code; beyond two codes, a column for each."""
    classes = np.arange(max(int(np.nanmax(codes)), 1) + 1)
    sample = Sample(table, np.nan_to_num(codes), rows.weight, rows.groups, classes)
    return Nuisance(name, f"{name}_model", sample, {name: table}, ~np.isnan(codes), kind="chance")


def observation_nuisance(rows: Rows) -> Nuisance:
    """The chance that a row's outcome is observed, given its arm and covariates."""
    table = with_treatment(rows.table, np.nan_to_num(rows.treatment), rows.n_arms)
    observed = np.where(np.isnan(rows.treatment), np.nan, ~rows.missing)
    return chance_nuisance("observation", rows, table, observed)


def outcome_nuisances(rows: Rows, arms: Sequence[int], *, pooled: bool) -> list[Nuisance]:
    """The mean outcome Q in each of `arms`, by a model for each, or in all by one pooled model."""
    if not pooled:
        sample = rows.sample(rows.table, rows.y, binary=rows.binary)
        return [
            Nuisance(f"q{arm}", "outcome_model", sample, {f"q{arm}": rows.table}, rows.in_arm(arm))
            for arm in arms
        ]
    table = with_treatment(rows.table, np.nan_to_num(rows.treatment), rows.n_arms)
    sample = rows.sample(table, rows.y, binary=rows.binary)
    if rows.n_arms == 2:
        # Each row in its own arm and in the other: the training table serves, which saves a copy.
        treated = rows.treatment == 1
        queries = {"q0": table, "q1": with_treatment(rows.table, ~treated)}
    else:
        treated = None
        queries = {f"q{a}": with_treatment(rows.table, a, rows.n_arms) for a in range(rows.n_arms)}
    usable = ~np.isnan(rows.y)
    return [Nuisance("outcome", "outcome_model", sample, queries, usable, swapped=treated)]


def with_treatment(table: Table, treatment: Array | int, n_arms: int = 2) -> Table:
    """The table with the treatment as its first column, which beyond two arms is a category."""
    levels = tuple(range(n_arms)) if n_arms > 2 else None
    return table.prepend("treatment", np.zeros(len(table)) + treatment, levels)
