"""The process in which the dashboard's replays are computed. `studio.py` starts it, and it ends with its input."""

import os
import pickle
import sys
import time
from contextlib import suppress

from prosperity.service.errors import ProsperityError
from prosperity.service.films.orders import Footage, Shooting, begin
from prosperity.service.startup import collect_less_often

_SLICE_SECONDS = 0.1


def _go_on(shooting: Shooting) -> float | Footage:
    """The share that is done, or the result."""
    end = time.perf_counter() + _SLICE_SECONDS
    try:
        share = next(shooting)
        while time.perf_counter() < end:
            share = next(shooting)
    except StopIteration as stop:
        footage: Footage = stop.value
        return footage
    return share


def main() -> None:
    """Each message has the number of the replay to go on with, its order if it is new, and those to keep."""
    collect_less_often()
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a model's file may print
    shootings: dict[int, Shooting] = {}
    with suppress(EOFError, BrokenPipeError):
        while True:
            number, order, wanted = pickle.load(sys.stdin.buffer)
            shootings = {each: shooting for each, shooting in shootings.items() if each in wanted}
            try:
                if order:
                    shootings[number] = begin(pickle.loads(order))
                answer: float | Footage | str = _go_on(shootings[number])
            except ProsperityError as error:
                answer = str(error)
            pickle.dump(answer, answers)
            answers.flush()


if __name__ == "__main__":
    main()
