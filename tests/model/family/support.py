import os
from pathlib import Path

POOR_LEAVE = Path(__file__).parents[3] / "examples" / "poor_leave.py"
CROWDING = Path(__file__).with_name("crowding.py")
FAULTY = Path(__file__).with_name("faulty.py")


def install(monkeypatch, *files):
    monkeypatch.setenv("PROSPERITY_MODELS", os.pathsep.join(map(str, files)))


def line_of(file, text):
    [number] = [number for number, line in enumerate(file.read_text().splitlines(), 1) if text in line]
    return number
