"""Runs a worker: `python -m prosperity.worker --slots N`."""

import argparse

from prosperity.service.errors import reported_errors
from prosperity.service.startup import collect_less_often

if __name__ == "__main__":
    collect_less_often()
    from prosperity.service.settings import load_settings
    from prosperity.worker.app import serve

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--slots", type=int, default=1)
    parser.add_argument("--name", help="what the list of workers calls it")
    arguments = parser.parse_args()
    with reported_errors():
        serve(load_settings(), arguments.slots, arguments.name)
