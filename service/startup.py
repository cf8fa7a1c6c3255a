"""What each of our programs does first."""

import gc


def collect_less_often() -> None:
    """Loading the libraries makes a million lasting objects, and Python would keep searching them for cycles."""
    gc.set_threshold(50_000)
