"""Weight functions λ(π): how much the target population cares about each propensity."""

from orthocate._estimands.weights import Weight, trimmed

__all__ = ["Weight", "trimmed"]
