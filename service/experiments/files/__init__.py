"""Files that people submit: tables of parameter sets (delimited text, xlsx) and experiments (TOML, JSON)."""

from prosperity.service.experiments.files.reading import read_bytes, read_file
from prosperity.service.experiments.files.writing import experiment_file, template

__all__ = ["experiment_file", "read_bytes", "read_file", "template"]
