"""What the operating system must be asked for in so many words: lasting writes, our cores, and memory back."""

import gc
import math
import os
import sys
from contextlib import suppress
from pathlib import Path

_CGROUPS = Path("/sys/fs/cgroup")
_OWN_CGROUP = Path("/proc/self/cgroup")


def sync(path: Path) -> None:
    """Put a file's content, or a folder's list of names, beyond the reach of a power cut."""
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_WRONLY)
    try:
        if sys.platform == "darwin":
            import fcntl

            # There, fsync leaves the data in the drive's own cache. Not every file system has the stronger call.
            with suppress(OSError):
                fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
                return
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def sync_folder(folder: Path) -> None:
    """Some file systems cannot sync a folder, and some folders may be written but not opened."""
    with suppress(OSError):
        sync(folder)


def usable_cores() -> int:
    """The machine's cores, less those that an affinity mask or a container's quota withholds."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limits = [[_CGROUPS / "cpu" / "cpu.cfs_quota_us", _CGROUPS / "cpu" / "cpu.cfs_period_us"], [_CGROUPS / "cpu.max"]]
    with suppress(IndexError, OSError):
        own = Path(_OWN_CGROUP.read_text().split("0::/")[1].splitlines()[0])
        limits += [[_CGROUPS / group / "cpu.max"] for group in (own, *own.parents)]
    for files in limits:
        with suppress(OSError, ValueError):
            quota, period = map(int, " ".join(file.read_text() for file in files).split())
            if quota > 0:
                cores = min(cores, math.ceil(quota / period))
    return cores


def return_free_memory() -> None:
    """glibc keeps what one thread freed from the others, and so grows with each thread that loads a model."""
    import ctypes

    gc.collect()
    with suppress(AttributeError, OSError):
        ctypes.CDLL(None).malloc_trim(0)


def tune_for_throughput() -> None:
    """For a process that is all ours. Call it before numpy is imported."""
    # The matrix products here are small, and idle BLAS threads spin on the cores that the kernels need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The setting is meant for other programs' kernels: ours cannot be interpreted.
    os.environ.pop("NUMBA_DISABLE_JIT", None)
    # A thread that returns from a kernel waits this long for the interpreter.
    sys.setswitchinterval(0.001)
    # Importing numba, compiling and batches of short-lived lists all make many objects and few cycles.
    gc.set_threshold(50_000)
