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
    `query_groups` then says which of the sample's groups a queried row belongs to.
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


def chance_nuisance(name: str, rows: Rows, indicator: Array) -> Nuisance:
    """P(indicator = 1 | X), from the rows where it is not NaN."""
    sample = rows.sample(rows.table, indicator, binary=True)
    usable = ~np.isnan(indicator)
    return Nuisance(name, f"{name}_model", sample, {name: rows.table}, usable, kind="chance")


def outcome_nuisances(rows: Rows, arms: Sequence[int], *, pooled: bool) -> list[Nuisance]:
    """Q for the given arms: one model with the treatment as a column, or one model per arm."""
    if not pooled:
        sample = rows.sample(rows.table, rows.y, binary=rows.binary)
        return [
            Nuisance(f"q{a}", "outcome_model", sample, {f"q{a}": rows.table}, rows.treatment == a)
            for a in arms
        ]
    table = with_treatment(rows.table, np.nan_to_num(rows.treatment))
    queries = {f"q{arm}": with_treatment(rows.table, arm) for arm in (0, 1)}
    sample = rows.sample(table, rows.y, binary=rows.binary)
    return [Nuisance("outcome", "outcome_model", sample, queries, ~np.isnan(rows.y))]


def with_treatment(table: Table, treatment: Array | int) -> Table:
    return table.prepend("treatment", np.zeros(len(table)) + treatment)
