"""What each of our programs does first."""

import atexit
import gc


def collect_less_often() -> None:
    """Loading the libraries makes a million lasting objects, and Python would keep searching them for cycles.

    Its last searches, at the exit, would be a quarter of a short command's time.
    """
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
