"""What each arm gains over the control, and the mean gain of one rule over another."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from orthocate._estimands.score import Score
from orthocate._fitting.record import Fitted
from orthocate._inference.intervals import sandwich
from orthocate._inference.intervals.estimates import Estimates
from orthocate._inference.intervals.evidence import Evidence
from orthocate._types import Array


@dataclass(frozen=True)
class Choice:
    """The arms to choose among: `pairs` has a record for each against the first, the control.

    `sign` is 1 if a higher estimand is better and −1 if not. `costs` are by row and arm.
    """

    pairs: Sequence[Fitted]
    sign: int
    costs: Array

    @property
    def members(self) -> Array:
        """For each choice, the control first, a mask of the rows whose outcomes show its effect."""
        return _by_choice([pair.compared.members for pair in self.pairs])

    def gains(self) -> list[Score]:
        """For each arm but the control, the score of its gain, net of the costs."""
        signed = [Score.combine([pair.score], [self.sign]) for pair in self.pairs]
        extra_costs = self.costs.T[1:] - self.costs.T[0]
        return [
            replace(score, plug_in=score.plug_in - cost)
            for score, cost in zip(signed, extra_costs, strict=True)
        ]

    def mean_gain(self, change: Array) -> Estimates:
        """`change` has a rule's chances less a rival's, by row and arm. NaN skips a row."""
        valued = np.flatnonzero(~np.isnan(change[:, 0]))
        change, weight = np.nan_to_num(change), self.pairs[0].rows.weight[valued]
        score = Score.combine(self.gains(), change.T[1:])
        by_pair = [Evidence.of(pair, score) for pair in self.pairs]
        in_arm, unreached = self.members, _by_choice([own.unreached for own in by_pair])
        # A row takes its residual and its working variance from a pair that has its arm.
        rows, arm = np.arange(len(change)), (in_arm.T * np.arange(len(in_arm))).argmax(axis=1)
        own, own_change = (np.maximum(arm - 1, 0), rows), change[rows, arm]
        noise = np.array([Evidence.of(pair).noise for pair in self.pairs])[own] * own_change**2
        if not own_change[valued].all():
            # Where the rules agree the gain is exactly 0, which still differs from the average.
            average = weight @ score.psi[valued] / (weight @ score.curvature[valued] or 1)
            noise += (score.curvature * average) ** 2
        # Only the rows on which the rules differ about an arm count as that arm's evidence.
        evidence = replace(
            by_pair[0],
            arms=in_arm & (change.T != 0),
            unreached=unreached & (change.T != 0),
            residual=np.array([evidence.residual for evidence in by_pair])[own],
            noise=noise,
        ).take(valued)
        # A difference needs two arms, and each of those needs two units.
        enough = sum(evidence.sampling.count(arm) > 1 for arm in evidence.arms) > 1
        return sandwich.mean(replace(evidence, orthogonal=enough))


def _by_choice(by_pair: list[Array]) -> Array:
    """The control's line, and then each other arm's, from each pair's lines for its arms."""
    return np.array([by_pair[0][0], *(lines[-1] for lines in by_pair)])
