"""Holding numerical libraries to one thread, so that `n_jobs` alone decides how many run."""

import sys
from contextlib import AbstractContextManager
from functools import lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController


@lru_cache(maxsize=1)
def _controller(modules_loaded: int) -> ThreadpoolController:
    # Scanning for libraries takes milliseconds, and only an import can bring a new one.
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """A block in which BLAS and OpenMP use one thread, which also makes their sums repeatable."""
    return _controller(len(sys.modules)).limit(limits=1)
