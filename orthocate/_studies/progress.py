"""One progress bar for the whole study."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm


@contextmanager
def show_progress(n_steps: int, shown: bool) -> Iterator[Callable[[str], None]]:
    """Yields a function to call with each step's name as it begins."""
    if not shown:  # even a disabled bar would fix multiprocessing's start method
        yield lambda step: None
        return
    with tqdm(total=n_steps, bar_format="{percentage:3.0f}%|{bar:20}| {elapsed} {desc}") as bar:

        def begin(step: str) -> None:
            bar.update(bool(bar.desc))
            bar.set_description_str(step)

        yield begin
        begin("done")
