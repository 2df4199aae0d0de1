"""How much memory this process may still take."""

import os
import resource
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_CGROUPS = Path("/sys/fs/cgroup")


def _job_limits() -> Iterator[int]:
    """A scheduler's limit is on a control group, or on one above it."""
    for line in Path("/proc/self/cgroup").read_text().splitlines():
        _, controllers, name = line.split(":", 2)
        group = Path(name.lstrip("/"))
        for folder in (group, *group.parents):
            with suppress(OSError, ValueError):  # no such file, or "max"
                if not controllers:
                    yield int((_CGROUPS / folder / "memory.max").read_text())
                elif "memory" in controllers.split(","):
                    yield int((_CGROUPS / "memory" / folder / "memory.limit_in_bytes").read_text())


def available_bytes() -> int:
    """The least of the machine's free memory, the job's limit and the process's."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    with suppress(OSError, ValueError, IndexError):
        free = Path("/proc/meminfo").read_text().split("MemAvailable:")[1]
        limits.append(1024 * int(free.split()[0]))
    with suppress(OSError, ValueError):
        limits += _job_limits()
    address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
    if address_space != resource.RLIM_INFINITY:
        limits.append(address_space)
    return min(limits)


def shortage(needed: float, available: float) -> str:
    return f"needs {needed / 2**30:.3g} GiB of memory, but {available / 2**30:.3g} are free"
