"""The prediction problems that estimands pose."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orthocate._inputs.rows import Rows
from orthocate._types import Array
from superlearn.toolkit import Sample, Table


@dataclass(frozen=True)
class Nuisance:
    """Learn from the `usable` rows of a sample, and predict the named tables.

    `argument` is the learner's parameter that holds the model. `owner` and `query_owner` give the
    study row behind each row of the sample and of those tables, where they are not one to one;
    `query_groups` then says which of the sample's groups a queried row belongs to. With `treated`,
    the queries are each row's own arm and the other, which takes one table fewer than each arm.
    """

    name: str
    argument: str
    sample: Sample
    queries: dict[str, Table]
    usable: Array
    owner: Array | None = None
    query_owner: Array | None = None
    query_groups: Array | None = None
    kind: str = "outcome"
    treated: Array | None = None

    @property
    def gives(self) -> set[str]:
        return set(self.queries) if self.treated is None else {"q0", "q1"}

    def named(self, answers: Sequence[Array]) -> dict[str, Array]:
        """The predictions of the queries, under the names that it `gives`."""
        if self.treated is None:
            return dict(zip(self.queries, answers, strict=True))
        own, other = answers
        return {"q0": np.where(self.treated, other, own), "q1": np.where(self.treated, own, other)}


def chance_nuisance(name: str, rows: Rows, table: Table, codes: Array) -> Nuisance:
    """P(code = 1 | table), from the rows where it is not NaN; beyond two codes, a column each."""
    classes = np.arange(max(int(np.nanmax(codes)), 1) + 1)
    sample = Sample(table, np.nan_to_num(codes), rows.weight, rows.groups, classes)
    return Nuisance(name, f"{name}_model", sample, {name: table}, ~np.isnan(codes), kind="chance")


def observation_nuisance(rows: Rows) -> Nuisance:
    """The chance that a row's outcome is observed, given its arm and covariates."""
    table = with_treatment(rows.table, np.nan_to_num(rows.treatment), rows.n_arms)
    observed = np.where(np.isnan(rows.treatment), np.nan, ~rows.missing)
    return chance_nuisance("observation", rows, table, observed)


def outcome_nuisances(rows: Rows, arms: Sequence[int], *, pooled: bool) -> list[Nuisance]:
    """Q for the given arms: one model with the treatment as a column, or one model per arm."""
    if not pooled:
        sample = rows.sample(rows.table, rows.y, binary=rows.binary)
        return [
            Nuisance(f"q{a}", "outcome_model", sample, {f"q{a}": rows.table}, rows.in_arm(a))
            for a in arms
        ]
    table = with_treatment(rows.table, np.nan_to_num(rows.treatment), rows.n_arms)
    sample, seen = rows.sample(table, rows.y, binary=rows.binary), ~np.isnan(rows.y)
    if rows.n_arms == 2:
        treated = rows.treatment == 1
        queries = {"own": table, "other": with_treatment(rows.table, ~treated)}
        return [Nuisance("outcome", "outcome_model", sample, queries, seen, treated=treated)]
    queries = {f"q{a}": with_treatment(rows.table, a, rows.n_arms) for a in range(rows.n_arms)}
    return [Nuisance("outcome", "outcome_model", sample, queries, seen)]


def with_treatment(table: Table, treatment: Array | int, n_arms: int = 2) -> Table:
    """Beyond two arms the column is a category."""
    levels = tuple(range(n_arms)) if n_arms > 2 else None
    return table.prepend("treatment", np.zeros(len(table)) + treatment, levels)
