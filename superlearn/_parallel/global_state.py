"""Putting back the state of the process that fitting would otherwise change."""

import multiprocessing
import random
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np


@contextmanager
def preserved() -> Iterator[None]:
    """Restore the global random generators and multiprocessing's start method after a block.

    Any pool of processes fixes the start method, after which the user could not choose one.
    """
    numpy_state, python_state = np.random.get_state(legacy=False), random.getstate()
    start_method = multiprocessing.get_start_method(allow_none=True)
    try:
        yield
    finally:
        np.random.set_state(numpy_state)
        random.setstate(python_state)
        if start_method is None:
            multiprocessing.set_start_method(None, force=True)


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed the global generators within a block, for estimators that draw from them."""
    with preserved():
        np.random.seed(seed)
        random.seed(seed)
        yield
