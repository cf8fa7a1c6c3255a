"""The `prosperity` command. Its modules import heavy libraries inside functions, so that `--help` answers at once."""

from prosperity.service.cli.app import main

__all__ = ["main"]
