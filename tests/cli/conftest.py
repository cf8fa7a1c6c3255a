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


@pytest.fixture
def cli(monkeypatch, capsys):
    """Runs a command line, split at its spaces, in this process."""

    def run(line, *more):
        monkeypatch.setattr(sys, "argv", ["prosperity", *line.split(), *map(str, more)])
        with pytest.raises(SystemExit) as exit:
            main()
        return Outcome(exit.value.code or 0, *capsys.readouterr())

    return run
