"""The names and the limits of a report's zip, on which its writer and its reader agree."""

from prosperity.service.experiments.files.reading import MAX_BYTES

FORMAT = 1
"""Rises when an earlier release could no longer read the zip. Every later release reads all the formats before it."""

DESCRIPTOR = "datapackage.json"
PAGE = "index.html"
METHODS = "methods.txt"
EXPERIMENT = "experiment.toml"
RUNS, POINTS, PEAKS, INVASIONS = "runs.csv", "points.csv", "peaks.csv", "invasions.csv"

MOST_FILES = 200
MOST_BYTES = 300 * 2**20
"""Of the zip, and of all its files together when unpacked."""


def most_bytes_of(name: str) -> int:
    """The largest experiment has tables of about 70 MB."""
    return {DESCRIPTOR: 2**20, EXPERIMENT: MAX_BYTES}.get(name, 100 * 2**20)
