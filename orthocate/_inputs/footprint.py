"""Recognising a learner's training rows without keeping them."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from orthocate._inputs.rows import Rows
from orthocate._types import Array


@dataclass(frozen=True)
class Footprint:
    """Up to three hashes of each row, by the part of the row that they cover.

    They are "covariates"; "whole", which adds the treatment and outcome; and "modifiers", which is
    the modifiers with the treatment and outcome.
    """

    covariates: list[Hashable]
    modifiers: list[Hashable]
    hashes: dict[str, Array]
    holds_rows = True  # so that `save` asks

    @classmethod
    def of(cls, rows: Rows, covariates: list[Hashable], modifiers: list[Hashable]) -> Self:
        """Hash these rows. A hash of columns that they lack is left out."""
        parts = {"covariates": covariates, "whole": covariates, "modifiers": modifiers}
        hashes = {}
        for part, names in parts.items():
            if set(names) <= set(rows.table.schema.names):
                frame = pd.DataFrame(dict(enumerate(map(rows.table.column, names))))
                if part != "covariates":
                    frame = frame.assign(treatment=rows.treatment, y=rows.y)
                hashes[part] = pd.util.hash_pandas_object(frame, index=False).to_numpy()
        return cls(covariates, modifiers, hashes)

    def count_in(self, rows: Rows) -> int:
        """Count the training rows among these rows; 0 if chance could explain the matches."""
        found = 0
        for part, new in self.of(rows, self.covariates, self.modifiers).hashes.items():
            old = self.hashes[part]
            matches = int(np.isin(new, old).sum())
            same_rows = part == "whole" and np.array_equal(np.sort(new), np.sort(old))
            if same_rows or matches > _most_matches_by_chance(old, new):
                found = max(found, matches)
        return found


def _most_matches_by_chance(old: Array, new: Array) -> float:
    """Give a generous bound on how many rows two independent samples have in common.

    Where few values are possible, rows coincide within each sample too. The share of such pairs,
    with one pair added, estimates the chance that any two rows coincide.
    """
    counts = np.concatenate([np.unique(hashes, return_counts=True)[1] for hashes in (old, new)])
    chance = (counts @ (counts - 1) + 2) / (len(old) ** 2 + len(new) ** 2)
    expected = chance * len(old) * len(new)
    return 3 * expected + 5
