"""Putting back the state of the process that fitting would otherwise change."""

import multiprocessing
import random
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np


@contextmanager
def _same_generators() -> Iterator[None]:
    numpy_state, python_state = np.random.get_state(legacy=False), random.getstate()
    try:
        yield
    finally:
        np.random.set_state(numpy_state)
        random.setstate(python_state)


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """For estimators that draw from the global generators."""
    with _same_generators():
        np.random.seed(seed)
        random.seed(seed)
        yield


@contextmanager
def preserved() -> Iterator[None]:
    """Around parallel work: threads restore the generators over each other, and any pool fixes
    multiprocessing's start method, after which the user could no longer choose one.
    """
    chosen = multiprocessing.get_start_method(allow_none=True)
    try:
        with _same_generators():
            yield
    finally:
        if chosen is None:
            multiprocessing.set_start_method(None, force=True)
