"""Refuse a job that cannot fit in memory, before it allocates."""

import os
from contextlib import suppress
from pathlib import Path

_CONTAINER_LIMITS = (
    "/sys/fs/cgroup/memory.max",
    "/sys/fs/cgroup/memory/memory.limit_in_bytes",
)
# Assumed where the system does not tell, as on Windows.
_FALLBACK = 64 * 2**30


def total_memory() -> int:
    """Return the bytes of memory that the machine, or its container, has."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            limits.append(int(Path(path).read_text()))
    return min(limits, default=_FALLBACK)


class JobTooLargeError(ValueError, MemoryError):
    """A job needs more memory than there is; caught as either of its bases."""


def require_memory(n_bytes: float, job: str, advice: str) -> None:
    """Raise if ``job`` needs more memory than there is; ``advice`` names the cure."""
    if n_bytes > 2**27 and n_bytes > (total := total_memory()):
        raise JobTooLargeError(
            f"{job} needs about {n_bytes / 2**30:,.1f} GB of memory, and this machine "
            f"has {total / 2**30:,.1f} GB. {advice}"
        )
