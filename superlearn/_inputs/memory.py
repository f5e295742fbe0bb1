"""How much memory there is, and refusing what cannot fit in it."""

import os
from contextlib import suppress
from pathlib import Path

import psutil

BYTES_PER_NUMBER = 8
# The environment variable by which a user states the limit.
_OVERRIDE = "SUPERLEARN_MEMORY_GB"
# Where Linux's control groups, versions 2 and 1, give a container's limit in bytes.
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
# Fewer bytes than this are never worth asking the system about.
_SURELY_FITS = 1e8


def memory_limit() -> float:
    """Bytes that this process may use: the least of the machine's, its container's and its own.

    It is not what is free just now, so that the same call always gets the same answer.
    """
    if stated := os.environ.get(_OVERRIDE):
        try:
            return float(stated) * 1e9
        except ValueError:
            raise ValueError(f"{_OVERRIDE} must be a number, not {stated!r}.") from None
    limits = [psutil.virtual_memory().total]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # no such file, or "max" for no limit
            limits.append(int(Path(path).read_text()))
    with suppress(AttributeError):  # only some systems limit the address space
        process = psutil.Process()
        allowed, _ = process.rlimit(psutil.RLIMIT_AS)
        if allowed != psutil.RLIM_INFINITY:
            limits.append(max(allowed - process.memory_info().vms, _SURELY_FITS))
    return min(limits)


def room_for(size: float, limit: float | None = None) -> float:
    """How many blocks of `size` bytes fit at once, in `limit` bytes or else in this process."""
    if size < _SURELY_FITS and _OVERRIDE not in os.environ:
        return float("inf")
    return (limit or memory_limit()) / max(size, 1)


def require(size: float, subject: str, cure: str, limit: float | None = None) -> None:
    """Raise if `size` bytes cannot fit. `subject` is what needs them."""
    if room_for(size, limit) < 1:
        raise ValueError(
            f"{subject} would need about {_in_words(size)} of memory, but there is "
            f"{_in_words(limit or memory_limit())}. {cure}"
        )


def _in_words(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.0f} MB"
