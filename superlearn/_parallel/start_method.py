"""Leaving multiprocessing's start method for the user to choose."""

import multiprocessing
from collections.abc import Iterator
from contextlib import contextmanager

from superlearn._parallel.shared_setting import SharedSetting

_START_METHOD = SharedSetting()


@contextmanager
def start_method_kept() -> Iterator[None]:
    """A block after which the user can still choose the start method, which joblib fixes."""
    with _START_METHOD.held() as undo:
        with _START_METHOD.lock:
            if not undo and multiprocessing.get_start_method(allow_none=True) is None:
                undo.append(_unset_start_method)
        yield


def _unset_start_method() -> None:
    # Any other than the default is one that the user has chosen meanwhile.
    default = multiprocessing.get_all_start_methods()[0]
    if multiprocessing.get_start_method(allow_none=True) == default:
        multiprocessing.set_start_method(None, force=True)
