"""Runs a worker: `python -m prosperity.worker --slots N`."""

import argparse

from prosperity.service.errors import reported_errors
from prosperity.service.settings import load_settings
from prosperity.worker.app import serve

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--slots", type=int, default=1)
    with reported_errors():
        serve(load_settings(), parser.parse_args().slots)
