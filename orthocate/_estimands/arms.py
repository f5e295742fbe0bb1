"""The seam through which arms reach the inference of a score."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from orthocate._estimands.overlap import EXPECTED_UNITS, expected_members
from orthocate._estimands.rare_events import RareEvents
from orthocate._estimands.score import Score
from orthocate._inputs.rows import Rows
from orthocate._types import Array
from superlearn.toolkit import Sampling


@dataclass(frozen=True)
class Arms:
    """The arms that a score compares. Each array has a line for each arm and a column for each row.

    Attributes
    ----------
    assigned, members
        Masks of the rows that are in the arm, and of those among them that have an outcome.
    chance
        Each row's chance of being in the arm.
    means
        Each row's predicted outcome in the arm.
    events
        How far the outcome is one of rare events.
    """

    assigned: Array
    members: Array
    chance: Array
    means: Array
    events: RareEvents

    @classmethod
    def none(cls, rows: Rows) -> Self:
        """For a score without arms: one that everyone is sure to be in."""
        ones = np.ones((1, len(rows)))
        return cls(ones > 0, ~np.isnan(rows.y[None]), ones, 0 * ones, RareEvents.none(len(rows)))

    def unreached(self, sampling: Sampling, population: Array) -> Array:
        """Masks of the rows less likely to be in each arm than any that is, unless by mere chance.

        `population` is λ. The checks of support ask the same of each step of the reweighting, by
        effective sizes. Here the steps' chances are multiplied, and the arm's units are counted.
        """
        masks = []
        for members, chance in zip(self.members & (sampling.weight > 0), self.chance, strict=True):
            unreached = chance < chance[members].min(initial=1)
            # Clusters count as units only where they are treated as wholes.
            as_wholes = sampling.correlation(members - np.nan_to_num(chance))
            units = sampling if as_wholes else sampling.unclustered()
            target = units.weighted(sampling.weight * population)
            expected = expected_members(unreached, members, units.count(members), target)
            masks.append(unreached & (expected > EXPECTED_UNITS))
        return np.array(masks)

    def inverse_chances(self) -> tuple[Array, Array]:
        """One over the chance of each arm, and of the row's own; 0 if it is in none of them."""
        inverse = 1 / np.nan_to_num(self.chance, nan=0.5)  # a known one may lack outside a trial
        return inverse, np.sum(inverse * self.assigned, axis=0)

    def under_overlap(self, score: Score) -> Score:
        """The score under Li and Li's overlap weight of these arms. Without arms it has its own."""
        if (self.chance == 1).all():
            return score
        inverse, own = self.inverse_chances()
        overlap = (score.weight > 0) / inverse.sum(axis=0)
        return replace(score, weight=overlap, curvature=(overlap * own) ** 2)
