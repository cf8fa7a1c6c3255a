"""Serves the dashboard: `python -m prosperity.dashboard --address A --port P`."""

import argparse
import sys

from prosperity.dashboard.server import serve
from prosperity.service.errors import InputError, ProsperityError

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--address", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=8501)
    arguments = parser.parse_args()
    try:
        serve(arguments.address, arguments.port)
    except ProsperityError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
