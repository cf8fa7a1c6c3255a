"""A process that computes the runs that it is sent, a line of JSON for each. `recomputing` starts it.

It answers with lines of JSON: a number for its progress, and then an object with the results. It ends with its input,
and at its next answer if nobody listens.
"""

import json
import os
import sys
from contextlib import suppress

from prosperity.service.runs.direct import compute
from prosperity.service.runs.spec import read_spec
from prosperity.service.startup import collect_less_often


def _answer(message: object) -> None:
    os.write(sys.stdout.fileno(), json.dumps(message).encode() + b"\n")


def main() -> None:
    collect_less_often()
    with suppress(BrokenPipeError):
        for line in sys.stdin:
            spec = read_spec(json.loads(line))
            result = compute(spec, _answer)
            values = {each: getattr(result, each.name) for each in spec.kind.measures}
            measures = {each.name: None if value is None else each.type(value) for each, value in values.items()}
            _answer(measures | {"steps_done": int(result.steps)})


if __name__ == "__main__":
    main()
