"""The orthogonal loss of predictions."""

from orthocate._fitting.record import Fitted
from orthocate._types import Array


def orthogonal_loss(fitted: Fitted, g: Array) -> float:
    """Σ (ρg² − 2ψg) / Σλ: the weighted squared error, up to a constant."""
    score, weight = fitted.score, fitted.rows.weight
    return float(weight @ ((score.curvature * g - 2 * score.psi) * g) / (weight @ score.weight))
