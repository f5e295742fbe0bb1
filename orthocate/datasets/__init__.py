"""Synthetic data with known effects."""

from orthocate.datasets._setups import make_setup
from orthocate.datasets._synthetic import SyntheticData

__all__ = ["SyntheticData", "make_setup"]
