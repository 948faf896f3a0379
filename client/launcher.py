"""Starting the local daemon. It is a separate program: nothing here imports it."""

from __future__ import annotations

import socket
import sys
import time

import msgspec

from cascadeparse.client.protocol.errors import ERRORS, UnavailableError
from cascadeparse.client.protocol.home import ALREADY_RUNNING_EXIT_CODE, Home, Launch
from cascadeparse.models.errors import CascadeparseError

_START_SECONDS = 120
_LOOK_SECONDS = 0.02


def command(launch: Launch) -> list[str]:
    # -P keeps the working folder's files from shadowing installed packages.
    return [sys.executable, "-P", "-m", "cascadeparse.daemon", msgspec.json.encode(launch).decode()]


def is_listening(home: Home) -> bool:
    with socket.socket(socket.AF_UNIX) as probe:
        return probe.connect_ex(str(home.socket)) == 0


def start(home: Home, flags: dict[str, str] | None = None, config: str | None = None) -> bool:
    """See that a daemon listens in this home. True if it is one that this call started."""
    deadline = time.monotonic() + _START_SECONDS
    while not is_listening(home):
        if time.monotonic() > deadline:
            raise UnavailableError(f"a daemon holds {home.path} but does not listen on {home.socket}: end it")
        if home.daemon_pid() is not None:
            time.sleep(_LOOK_SECONDS)
        elif _spawn(home, Launch(str(home.path), flags or {}, config, background=True), deadline):
            return True
    return False


def _spawn(home: Home, launch: Launch, deadline: float) -> bool:
    import subprocess
    import threading

    quiet = subprocess.DEVNULL
    process = subprocess.Popen(
        command(launch), stdin=quiet, stdout=quiet, stderr=subprocess.PIPE, start_new_session=True
    )
    assert process.stderr
    # The daemon lets go of this pipe once it listens, or dies having said why.
    with process.stderr:
        complaint = process.stderr.read().decode(errors="replace").strip().removeprefix("cascadeparse: ")
    while process.poll() is None and time.monotonic() < deadline:
        if home.daemon_pid() == process.pid and is_listening(home):
            threading.Thread(target=process.wait, name="daemon-reaper", daemon=True).start()
            return True
        time.sleep(_LOOK_SECONDS)
    if process.returncode == ALREADY_RUNNING_EXIT_CODE:
        return False
    error: CascadeparseError = UnavailableError(f"the daemon did not start: {complaint or f'see {home.crashes}'}")
    if process.returncode in {kind.exit_code for kind in ERRORS.values()}:
        error.exit_code = process.returncode
    raise error


def wait_until_stopped(home: Home, pid: int, seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while home.daemon_pid() == pid:
        if time.monotonic() > deadline:
            raise UnavailableError(f"the daemon (process {pid}) is still stopping after {seconds:.0f} s")
        time.sleep(_LOOK_SECONDS)
