"""Synthetic data with known effects."""

from orthocate.datasets._icu import ICU_MODIFIERS, make_synthetic_icu
from orthocate.datasets._setups import make_setup
from orthocate.datasets._synthetic import SyntheticData

__all__ = ["ICU_MODIFIERS", "SyntheticData", "make_setup", "make_synthetic_icu"]
