"""Serves the dashboard: `python -m prosperity.dashboard --address A --port P`."""

import argparse

from prosperity.service.errors import reported_errors
from prosperity.service.startup import collect_less_often

if __name__ == "__main__":
    collect_less_often()
    from prosperity.dashboard.server import serve

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--address", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=8501)
    arguments = parser.parse_args()
    with reported_errors():
        serve(arguments.address, arguments.port)
