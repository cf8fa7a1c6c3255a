"""What all visitors share."""

from functools import cache

from prosperity.service.experiments.lab import Lab


@cache
def lab() -> Lab:
    return Lab()
