"""Runs a command line in the test's own process."""

import json
import sys
from dataclasses import dataclass

import pytest

from prosperity.service.cli import main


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
    with pytest.raises(SystemExit) as exit:
        main()
    return Outcome(exit.value.code or 0, *capsys.readouterr())
