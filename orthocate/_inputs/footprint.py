"""Recognising a learner's training rows without keeping them."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from orthocate._inputs.rows import Rows
from orthocate._types import Array


@dataclass(frozen=True)
class Footprint:
    """Hashes of each row: of its covariates, and of its modifiers with treatment and outcome."""

    covariates: list[Hashable]
    modifiers: list[Hashable]
    hashes: dict[str, Array]

    @classmethod
    def of(cls, rows: Rows, covariates: list[Hashable], modifiers: list[Hashable]) -> Self:
        """A hash whose columns these rows lack is left out."""
        views: dict[str, tuple[list[Hashable], list[Any]]] = {
            "covariates": (covariates, []),
            "whole": (covariates, [rows.treatment, rows.y]),
            "modifiers": (modifiers, [rows.treatment, rows.y]),
        }
        hashes = {}
        for view, (names, more) in views.items():
            if set(names) <= set(rows.table.schema.names):
                frame = pd.DataFrame(dict(enumerate([*map(rows.table.column, names), *more])))
                hashes[view] = pd.util.hash_pandas_object(frame, index=False).to_numpy()
        return cls(covariates, modifiers, hashes)

    def count_in(self, rows: Rows) -> int:
        """How many of these rows are training rows; 0 if chance could explain the matches."""
        found = 0
        for view, new in self.of(rows, self.covariates, self.modifiers).hashes.items():
            old = self.hashes[view]
            seen = np.isin(new, old)
            # With few possible values rows coincide, as they then do within each set.
            counts = np.concatenate([np.unique(part, return_counts=True)[1] for part in (old, new)])
            twins = (counts @ (counts - 1) + 2) / (len(old) ** 2 + len(new) ** 2)
            by_chance = 3 * twins * len(old) * len(new) + 5
            same = view == "whole" and np.array_equal(np.sort(new), np.sort(old))
            if same or seen.sum() > by_chance:
                found = max(found, int(seen.sum()))
        return found
