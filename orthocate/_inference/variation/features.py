"""A modifier as a few bounded functions of its ranks or levels, which no rescaling changes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from orthocate._inference.variation.ranking import mid_ranks
from orthocate._types import Array
from superlearn.toolkit import Table

_QUINTILES = (0.2, 0.4, 0.6, 0.8)
# A level, or being missing, is a feature of its own from so many rows.
_LEAST_ROWS = 10
_MOST_LEVELS = 200


@dataclass(frozen=True)
class Features:
    """One column's features. `mass` weighs the rows, and `is_text` says that `values` are codes."""

    values: Array
    mass: Array
    is_text: bool = False

    @cached_property
    def _places(self) -> Array:
        """Each row's share of the population with a lower value, with ties halved; ½ if missing."""
        seen, places = ~np.isnan(self.values), np.full(len(self.values), 0.5)
        if self.mass[seen].any():
            rank = np.unique(self.values[seen], return_inverse=True)[1]
            places[seen] = mid_ranks(rank, self.mass[seen])
        edge = 0.5 / len(places)  # a row with next to no weight must not become an outlier
        return places.clip(edge, 1 - edge)

    def trends(self) -> list[Array]:
        """A number's normal scores and whether it is missing, or a mask for each level of text."""
        if self.is_text:
            codes, counts = np.unique(self.values, return_counts=True)
            commonest = np.argsort(-counts, kind="stable")[: 1 if len(codes) == 2 else _MOST_LEVELS]
            found = [self.values == codes[j] for j in commonest if counts[j] >= _LEAST_ROWS]
        else:
            missing = np.isnan(self.values)
            found = [ndtri(self._places), *([missing] if missing.sum() >= _LEAST_ROWS else [])]
        return [feature for feature in found if (feature != feature[0]).any()]

    def shapes(self) -> list[Array]:
        """Two cosines of a number's rank, and steps at its quintiles. Two values have no shape."""
        seen = ~np.isnan(self.values)
        if self.is_text or len(np.unique(self.values[seen])) < 3:
            return []
        found = [np.cos(half_waves * np.pi * self._places) for half_waves in (2, 3)]
        steps = {int(np.sum(self._places[seen] > q)): self._places > q for q in _QUINTILES}
        found += [step for above, step in steps.items() if 0 < above < seen.sum()]
        # The missing are given the others' mean, so that they say nothing of the shape.
        return [np.where(seen, feature - feature[seen].mean(), 0) for feature in found]

    def predictors(self) -> list[Array]:
        """All the features and a number itself, from which to predict another column."""
        found = [*self.trends(), *self.shapes()]
        if len(found) > 2 and not self.is_text:
            centred = self.values - np.nanmean(self.values)
            found.append(np.nan_to_num(centred / np.nanstd(self.values)))
        return found


def features_of(table: Table, position: int, mass: Array) -> Features:
    """The features of the table's column at this position."""
    is_text = table.schema.columns[position].levels is not None
    return Features(np.ascontiguousarray(table.values[:, position]), mass, is_text)
