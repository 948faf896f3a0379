"""What the benchmarks share: the installed command, throwaway daemons and clocks."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from cascadeparse.client import Client

COMMAND = str(Path(sys.executable).with_name("cascadeparse"))
CORPORA = ("news", "biomed", "japanese", "icelandic", "chinese")


def lines_of(path):
    return Path(path).read_text(encoding="utf-8").splitlines()


def command(*arguments, **options):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return subprocess.run([COMMAND, *map(str, arguments)], check=True, **quiet | options)


@contextmanager
def daemon(*flags, start=True):
    """A client of a daemon in a new home, which `command` then talks to as well."""
    with tempfile.TemporaryDirectory() as home:
        os.environ["CASCADEPARSE_HOME"] = home
        with Client(home=home, autostart=False) as client:
            if start:
                command("start", *flags)
                command("parse", "--stream", "warm-up", input=b"The daemon is ready once this is answered.")
            try:
                yield client
            finally:
                command("stop")


def timed(work, clock=time.perf_counter):
    started = clock()
    work()
    return clock() - started


def median_time(work, runs=5, clock=time.perf_counter):
    return statistics.median(timed(work, clock) for _ in range(runs))


def percentile(values, share):
    return sorted(values)[int(share * (len(values) - 1))]


def megabytes(pid, measure="VmRSS"):
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.split(f"{measure}:")[1].split()[0]) / 1000


def peak_megabytes(pid):
    return megabytes(pid, "VmHWM")


def added_megabytes(pid, work):
    """How far a process's memory rises, at its peak, while `work` is done."""
    Path(f"/proc/{pid}/clear_refs").write_text("5")
    before = megabytes(pid)
    work()
    return peak_megabytes(pid) - before


def row(*cells):
    print(
        "| " + " | ".join(f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in cells) + " |", flush=True
    )


def header(*names):
    print()
    row(*names)
    print("|---" * len(names) + "|")


def run_parts(usage, *parts):
    """Run the parts named on the command line, or all, on the data folder that it begins with."""
    if len(sys.argv) < 2 or set(sys.argv[2:]) - {part.__name__ for part in parts}:
        sys.exit(f"{usage}Parts: {' '.join(part.__name__ for part in parts)}")
    for part in parts:
        if part.__name__ in sys.argv[2:] or len(sys.argv) == 2:
            part(Path(sys.argv[1]))
