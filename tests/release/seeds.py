"""Prints what seeds give through the public functions, for a release's `seeds.json`."""

import json

from prosperity import service
from prosperity.service.export.formats import plain

_SMALL = {"n": 12, "u": 0.003, "seed": 11}
_MODELS = [{}, {"model": "signals", "tau": 0.3}, {"model": "inheritance", "random_links": 0.02}]
_LENGTHS = {
    "simulate": {"steps": 10**5},
    "rate": {"precision": 0.5},
    "split": {"steps": 10**6},
    "invade": {"trials": 500},
}
_CALLS = [(function, _SMALL | model | length) for model in _MODELS for function, length in _LENGTHS.items()]
_CALLS += [("simulate", {"n": n, "steps": 10**5, "u": 0.001, "seed": 12}) for n in (100, 129, 256, 1_000)]
_CLOCKED = ("seconds", "steps_per_second", "versions")


def results(function, inputs):
    found = plain(getattr(service, function)(**inputs).as_dict())
    return {name: value for name, value in found.items() if name not in _CLOCKED}


if __name__ == "__main__":
    calls = [json.dumps({"function": name, "inputs": given, "results": results(name, given)}) for name, given in _CALLS]
    print("[\n" + ",\n".join(calls) + "\n]")
