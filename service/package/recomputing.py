"""Computes runs on several cores, with no queue.

Each core gets a new interpreter. `multiprocessing` would either fork a process that may have threads, or run the
caller's script again, which fails without a main guard.
"""

import json
import os
import selectors
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack

from prosperity.service.errors import ProsperityError
from prosperity.service.model.measures import Measures
from prosperity.service.package.differences import in_words
from prosperity.service.runs.spec import AnySpec

# -P keeps the current folder, which may be an unpacked report, off the path of modules.
_COMMAND = (sys.executable, "-P", "-m", "prosperity.service.package.computer")


class _Computer:
    def __init__(self) -> None:
        # In a session of its own, Ctrl-C does not reach it. This process gets that, and ends it.
        self._process = subprocess.Popen(
            _COMMAND,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,
        )
        assert self._process.stdin and self._process.stdout
        self._input, self.output = self._process.stdin.fileno(), self._process.stdout.fileno()
        self._unread = b""
        self.position, self.progress = 0, 0.0

    def begin(self, position: int, spec: AnySpec) -> None:
        self.position, self.progress, self._spec = position, 0.0, spec
        try:
            os.write(self._input, json.dumps(spec.flat()).encode() + b"\n")
        except BrokenPipeError:
            raise self._ended() from None

    def listen(self) -> Measures | None:
        """Takes what it has written, and gives the results if they have come."""
        if not (data := os.read(self.output, 2**16)):
            raise self._ended()
        *lines, self._unread = (self._unread + data).split(b"\n")
        message = json.loads(lines[-1]) if lines else self.progress
        if isinstance(message, str):
            raise ProsperityError(f"Nothing was verified: a run ({in_words(self._spec)}) failed. {message}")
        if isinstance(message, Mapping):
            self.progress = 0.0
            return message
        self.progress = message
        return None

    def end(self) -> None:
        with self._process:
            self._process.kill()

    def _ended(self) -> ProsperityError:
        code = self._process.wait()
        cause = "was killed, perhaps for lack of memory" if code < 0 else f"ended with code {code}"
        return ProsperityError(f"Nothing was verified: the process for a run ({in_words(self._spec)}) {cause}.")


def recompute(specs: Sequence[AnySpec], cores: int, report: Callable[[float], None]) -> dict[int, Measures]:
    """Each run's measures and `steps_done`, by its position. `report` is told the share that is done."""
    costs = [spec.kind.cost(spec.parameters, spec.inputs) for spec in specs]
    waiting = sorted(range(len(specs)), key=costs.__getitem__)  # the longest go first, so that the cores end together
    results: dict[int, Measures] = {}
    total, done = sum(costs), 0.0
    computers: list[_Computer] = []
    with selectors.DefaultSelector() as selector, ExitStack() as stack:
        while waiting and len(computers) < cores:
            computers.append(computer := _Computer())
            stack.callback(computer.end)
            selector.register(computer.output, selectors.EVENT_READ, computer)
            computer.begin(position := waiting.pop(), specs[position])
        while len(results) < len(specs):
            for ready, _ in selector.select():
                computer = ready.data
                if (measures := computer.listen()) is not None:
                    results[computer.position] = measures
                    done += costs[computer.position]
                    if waiting:
                        computer.begin(position := waiting.pop(), specs[position])
            report(min(1.0, (done + sum(each.progress * costs[each.position] for each in computers)) / total))
    return results
