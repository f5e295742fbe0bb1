"""How much memory there is, and refusing what cannot fit in it."""

import os
from collections.abc import Iterator
from contextlib import suppress
from numbers import Real
from pathlib import Path, PurePosixPath

import psutil

BYTES_PER_NUMBER = 8
# The environment variable by which a user states the limit.
_OVERRIDE = "SUPERLEARN_MEMORY_GB"
# Where Linux lists this process's control groups, and where their limits are.
_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")
# Fewer bytes than this are never worth asking the system about.
_SURELY_FITS = 1e8


def as_count(setting: object) -> float:
    """A setting's value for an estimate. One that the fit is going to refuse counts as 0."""
    return max(float(setting), 0) if isinstance(setting, Real) else 0


def memory_limit() -> float:
    """Bytes that this process may use: the least of the machine's, its control groups' and its own.

    It is not what is free just now, so that the same call always gets the same answer.
    """
    if stated := os.environ.get(_OVERRIDE):
        try:
            return float(stated) * 1e9
        except ValueError:
            raise ValueError(f"{_OVERRIDE} must be a number, not {stated!r}.") from None
    limits = [psutil.virtual_memory().total]
    for path in _group_limit_files():
        with suppress(OSError, ValueError):  # no such file, or "max" for no limit
            limits.append(int(path.read_text()))
    with suppress(AttributeError):  # only some systems limit the address space
        process = psutil.Process()
        allowed, _ = process.rlimit(psutil.RLIMIT_AS)
        if allowed != psutil.RLIM_INFINITY:
            limits.append(max(allowed - process.memory_info().vms, _SURELY_FITS))
    return min(limits)


def _group_limit_files() -> Iterator[Path]:
    """The files that may limit this process's control group, or any group above it.

    Slurm limits a job, some levels above its tasks. A container sees its own group as the root.
    """
    # Each line is "number:controllers:group". Version 2 names no controllers.
    groups = {"": "/", "memory": "/"}
    with suppress(OSError, ValueError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):
                groups[controllers] = group
    for controllers, group in groups.items():
        name = "memory.limit_in_bytes" if controllers else "memory.max"
        own = PurePosixPath(group.lstrip("/"))
        yield from (_GROUPS / controllers / folder / name for folder in (own, *own.parents))


def require(size: float, subject: str, cure: str, limit: float | None = None) -> None:
    """Raise if `size` bytes cannot fit. `subject` is what needs them."""
    if size < _SURELY_FITS and _OVERRIDE not in os.environ:
        return
    limit = limit or memory_limit()
    if size > limit:
        raise ValueError(
            f"{subject} would need about {_in_words(size)} of memory, but there is "
            f"{_in_words(limit)}. {cure}"
        )


def _in_words(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.0f} MB"
