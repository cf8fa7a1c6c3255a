"""A process that computes the runs that it is sent, a line of JSON for each. `recomputing` starts it.

It answers with lines of JSON: a number for its progress, and then an object with the results, or a text if a
model's rule fails. It ends with its input, and at its next answer if nobody listens.
"""

import json
import os
import sys
from contextlib import suppress
from functools import partial

from prosperity.service.errors import ProsperityError
from prosperity.service.runs.direct import compute
from prosperity.service.runs.spec import read_spec
from prosperity.service.startup import collect_less_often


def _write(output: int, message: object) -> None:
    os.write(output, json.dumps(message).encode() + b"\n")


def main() -> None:
    collect_less_often()
    answer = partial(_write, os.dup(sys.stdout.fileno()))
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a model's file may print
    with suppress(BrokenPipeError):
        for line in sys.stdin:
            try:
                spec = read_spec(json.loads(line))
                result = compute(spec, answer)
            except ProsperityError as error:
                answer(str(error))
                continue
            values = {each: getattr(result, each.name) for each in spec.measures}
            measures = {each.name: None if value is None else each.type(value) for each, value in values.items()}
            answer(measures | {"steps_done": int(result.steps)})


if __name__ == "__main__":
    main()
