"""The progress bar of fits and of studies."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

_PERCENT_ONLY = "{percentage:3.0f}%|{bar:20}| {elapsed} {desc}"


class _Bar(tqdm):
    """A bar without tqdm's monitoring thread, which would outlive the fit."""

    monitor_interval = 0


# tqdm's own lock is one between processes, and making it fixes multiprocessing's start method.
_Bar.set_lock(threading.RLock())


@contextmanager
def progress_bar(
    total: int, description: str, *, show: bool = True, unit: str | None = None
) -> Iterator[Callable[..., None]]:
    """Show a progress bar on standard error for the length of a `with` block.

    Parameters
    ----------
    total : int
        The number of steps.
    description : str
        The bar's label, such as the name of the first step.
    show : bool, default=True
        If False, nothing is shown, and the block runs as usual.
    unit : str, optional
        What a step is called, such as "fit". With a unit, the bar counts the steps and estimates
        the time left. Without one, which suits steps of unequal length, it shows only the
        percentage and the time spent.

    Yields
    ------
    callable
        `advance()` counts one step as finished. `advance("name")` also relabels the bar, with the
        name of the step that now begins.
    """
    layout = {"bar_format": _PERCENT_ONLY} if unit is None else {"unit": unit}
    with _Bar(total=total, desc=description, disable=not show, **layout) as bar:

        def advance(next_step: str | None = None) -> None:
            bar.update()
            if next_step is not None:
                bar.set_description_str(next_step)

        yield advance
