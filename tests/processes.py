"""Starts the real broker, workers and `prosperity up`, and waits for conditions. The benchmarks use this too."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from prosperity.service.launcher import parts

DEADLINE_SECONDS = int(os.environ.get("TEST_DEADLINE_SECONDS", "120"))
PROSPERITY = [sys.executable, "-m", "prosperity.service.cli"]


def wait_for(condition, what="the condition"):
    """The first true value that `condition` returns."""
    deadline, pause = time.monotonic() + DEADLINE_SECONDS, 0.02
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)
        pause = min(1.3 * pause, 0.2)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def lives(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Started(psutil.Popen):
    """A process in a group of its own, with its output in a file."""

    def __init__(self, command, environment, log, cwd):
        self.log = log
        with log.open("wb") as output:
            streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
            super().__init__(command, env=environment, cwd=cwd, start_new_session=True, **streams)

    @property
    def output(self):
        return self.log.read_text()

    def family(self):
        """It and all its descendants."""
        return [self, *self.children(recursive=True)]

    def wait_for(self, condition, what="the condition"):
        """As the module's `wait_for`, but it gives up as soon as this process ends."""

        def met():
            ended = self.poll() is not None
            value = condition()
            assert value or not ended, f"it ended before {what}:\n{self.output}"
            return value

        return wait_for(met, what)

    def exit_code(self):
        wait_for(lambda: self.poll() is not None, "its end")
        return self.returncode

    def stop(self):
        self.terminate()
        assert self.exit_code() == 0, self.output

    def kill_all(self):
        family = self.family() if self.poll() is None else []
        for process in family:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self.exit_code()
        wait_for(lambda: not any(map(lives, family)), "their end")


class Processes:
    """Kills what it started when its block ends. Keywords are settings: `lease_seconds=2`."""

    def __init__(self):
        self._started, self._logs = [], tempfile.TemporaryDirectory()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in reversed(self._started):
            process.kill_all()
        self._logs.cleanup()

    def outputs(self):
        return "\n".join(process.output for process in self._started)

    def start(self, command, environment=None, cwd=None, **settings):
        variables = {f"PROSPERITY_{name.upper()}": str(value) for name, value in settings.items()}
        log = Path(self._logs.name) / f"{len(self._started)}.log"
        self._started.append(Started(command, os.environ | (environment or {}) | variables, log, cwd))
        return self._started[-1]

    def broker(self, home):
        """The embedded broker of this home, once it answers."""
        home.mkdir(parents=True, exist_ok=True)
        broker = self.start(parts.broker_command(home))
        broker.wait_for(lambda: parts.broker_answers(home), "its first answer")
        return broker

    def worker(self, slots=1, **settings):
        return self.start(parts.worker_command(slots), **settings)

    def up(self, *flags, command=PROSPERITY, **options):
        """`prosperity up` on a free port, once it has printed its address, which is its `url`."""
        port = free_port()
        up = self.start([*command, "up", "--no-browser", "--port", str(port), *flags], **options)
        up.port, up.url = port, f"http://127.0.0.1:{port}"
        up.wait_for(lambda: up.url in up.output, "its address")
        return up
