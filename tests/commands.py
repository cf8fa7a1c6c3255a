"""Runs a command line in the test's own process."""

import json
import sys
from dataclasses import dataclass
from functools import cache

import pytest
import typer.main

from prosperity.service.cli import main

_built_once = cache(typer.main.get_command)  # Typer would build every command again for each line


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


def run_command(monkeypatch, capsys, line, *more):
    """The line is split at its spaces; further arguments stay whole."""
    monkeypatch.setattr(sys, "argv", ["prosperity", *line.split(), *map(str, more)])
    monkeypatch.setattr(typer.main, "get_command", _built_once)
    with pytest.raises(SystemExit) as exit:
        main()
    return Outcome(exit.value.code or 0, *capsys.readouterr())
