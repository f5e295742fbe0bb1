"""What a public call leaves as it found it."""

from collections.abc import Iterator
from contextlib import contextmanager

from superlearn._parallel.start_method import start_method_kept
from superlearn._parallel.threads import one_thread
from superlearn._parallel.warning_filters import filters_kept


@contextmanager
def contained() -> Iterator[None]:
    """A block, or a decorator, that spans a public call.

    It holds BLAS to one thread, which keeps every digit the same whatever other threads do. It
    leaves the filters of warnings and multiprocessing's start method as they were.
    """
    with filters_kept(), start_method_kept(), one_thread():
        yield
