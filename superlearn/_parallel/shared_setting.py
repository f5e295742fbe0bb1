"""A setting of the whole process, which overlapping fits change once and put back once."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class SharedSetting:
    """Counts the blocks that need a setting, in all threads. The last to end puts it back.

    If each block put back what it had found, one that began second and ended last would leave the
    changed setting for good.
    """

    def __init__(self) -> None:
        self._undo: list[Callable[[], None]] = []
        self._blocks = 0
        self._new_lock()
        if hasattr(os, "register_at_fork"):  # a child lacks the thread that would release it
            os.register_at_fork(after_in_child=self._new_lock)

    def _new_lock(self) -> None:
        self.lock = threading.RLock()

    @contextmanager
    def held(self) -> Iterator[list[Callable[[], None]]]:
        """Yields the list of what the last block will call, to add to while holding `lock`."""
        with self.lock:
            self._blocks += 1
        try:
            yield self._undo
        finally:
            with self.lock:
                self._blocks -= 1
                while self._undo and not self._blocks:
                    self._undo.pop()()
