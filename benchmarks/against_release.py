"""Speed as a ratio to an earlier release.

    RELEASED=path/to/its/cascadeparse python benchmarks/against_release.py DATA [PART...]

DATA holds news/ and biomed/, each with train.txt and gold.txt. It needs Linux and the `bench` extra.
The two programs take turns.
"""

import os
import statistics
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path

from rig import COMMAND, header, lines_of, percentile, row, run_parts, timed
from speed_of_daemon import english

from cascadeparse.client import Client

RELEASED = os.environ.get("RELEASED", "")
RUNS = int(os.environ.get("RUNS", 3))
LINE = b"The bear sleeps in a cave."


def run(program, *arguments, cores=None, environment=None, **options):
    """Seconds for the whole command."""
    line = [*(["taskset", "-c", cores] if cores else []), program, *map(str, arguments)]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "env": os.environ | (environment or {})}
    return timed(lambda: subprocess.run(line, check=True, **quiet | options))


@contextmanager
def home(program, *, start=True, cores=None, **settings):
    with tempfile.TemporaryDirectory() as folder:
        os.environ["CASCADEPARSE_HOME"] = folder
        if start:
            environment = {f"CASCADEPARSE_{name.upper()}": value for name, value in settings.items()}
            run(program, "start", "--no-auto-retrain", cores=cores, environment=environment)
            run(program, "parse", input=LINE)
        try:
            with Client(home=folder, autostart=False) as client:
                yield client
        finally:
            run(program, "stop")


def compare(unit, released, **todays):
    """Prints a row for each of today's measures, beside the released one."""
    measures = [released, *todays.values()]
    theirs, *ours = map(
        statistics.median, zip(*([measure() for measure in measures] for _ in range(RUNS)), strict=True)
    )
    for name, value in zip(todays, ours, strict=True):
        row(name, f"{value:.3g} {unit}", f"{theirs:.3g} {unit}", f"{value / theirs:.2f}")


def throughput(data):
    text = english(data)
    thousands = sum(line.count(" ") + 1 for line in text) / 1000
    with tempfile.TemporaryDirectory() as folder:
        path, fast = Path(folder, "text"), Path(folder, "fast.model")
        path.write_text("\n".join(text))

        def piped(program, cores=None, **settings):
            with home(program, cores=cores, **settings), path.open("rb") as file:
                return thousands / run(program, "parse", "--tokenized", stdin=file, cores=cores)

        def offline(program, model):
            return thousands / run(program, "parse", "--tokenized", path, "--model", model)

        through_the_daemon = {
            "through the daemon": lambda: piped(COMMAND),
            "the same, all on one core": lambda: piped(COMMAND, cores="0"),
            "through the daemon, `fast`": lambda: piped(COMMAND, preset="fast"),
        }
        compare("k tokens/s", lambda: piped(RELEASED), **through_the_daemon)
        run(COMMAND, "train", "--tokenized", data / "news/train.txt", "--preset", "fast", "-o", fast)
        in_process = {
            "`parse --model`": lambda: offline(COMMAND, "starter"),
            "`parse --model`, `fast`": lambda: offline(COMMAND, fast),
        }
        compare("k tokens/s", lambda: offline(RELEASED, "starter"), **in_process)


def training(data):
    with tempfile.TemporaryDirectory() as folder:

        def trained(program, *options):
            return lambda: run(program, "train", "--tokenized", data / "news/train.txt", "-o", f"{folder}/m", *options)

        ours = {"`train` on news": trained(COMMAND), "the same, `fast`": trained(COMMAND, "--preset", "fast")}
        compare("s", trained(RELEASED), **ours)
        cascade = "--preset", "ponvert-prlg"
        compare("s", trained(RELEASED, *cascade), **{"the same, `ponvert-prlg`": trained(COMMAND, *cascade)})


def latency(data):
    sentences = cycle(lines_of(data / "news/gold.txt"))

    def round_trips(client, going):
        times = []
        while going(times):
            times.append(timed(lambda: list(client.parse(next(sentences), mode="tokenized"))) * 1e3)
            time.sleep(0.001)
        return times

    def idle(program):
        with home(program) as client:
            return statistics.median(round_trips(client, lambda times: len(times) < 500))

    def retraining(program):
        with home(program) as client, ThreadPoolExecutor() as pool:
            run(program, "parse", "--tokenized", data / "news/train.txt")
            done = pool.submit(client.retrain)
            return percentile(round_trips(client, lambda _: not done.done()), 0.99)

    compare("ms", lambda: idle(RELEASED), **{"one sentence, idle: the median": lambda: idle(COMMAND)})
    name = "one sentence, during a retraining on news and its switch: p99"
    compare("ms", lambda: retraining(RELEASED), **{name: lambda: retraining(COMMAND)})


def start_up(data):
    def one_line(program):
        return lambda: run(program, "parse", "--model", "starter", input=LINE)

    def served(program):
        with home(program):
            return statistics.median(run(program, "parse", input=LINE) for _ in range(5))

    def first(program):
        with tempfile.TemporaryDirectory() as cache, home(program, start=False):
            return run(program, "parse", input=LINE, environment={"NUMBA_CACHE_DIR": cache})

    compare("s", lambda: served(RELEASED), **{"one line through the daemon": lambda: served(COMMAND)})
    compare("s", one_line(RELEASED), **{"one line through `parse --model`": one_line(COMMAND)})
    compare("s", lambda: first(RELEASED), **{"the first `parse` after installing": lambda: first(COMMAND)})


if __name__ == "__main__":
    if not Path(RELEASED).is_file():
        raise SystemExit(__doc__)
    header("measure", "today", "released", "ratio")
    run_parts(__doc__, throughput, training, latency, start_up)
