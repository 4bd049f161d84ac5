"""Runs the scripts under runs/."""

import re
import runpy
import sys
from pathlib import Path

import pytest

from mdao_farm.wake.deficits import DEFICITS

RUNS = Path(__file__).parents[2] / "runs"


@pytest.fixture
def run(monkeypatch, capsys):
    """Run a script with --quick, and return its variables and what it printed."""

    def script(name):
        path = RUNS / f"{name}.py"
        monkeypatch.syspath_prepend(path.parent)
        monkeypatch.setattr(sys, "argv", [str(path), "--quick"])
        return runpy.run_path(str(path), run_name="__main__"), capsys.readouterr().out

    yield script
    DEFICITS.pop("mine", None)


@pytest.fixture(scope="session")
def rows():
    """The numbers in each printed line that begins with a label, after that label."""

    def numbers(printed, label):
        lines = re.findall(rf"^(?:\| )?{re.escape(label)}(?![\w.])(.*)", printed, re.MULTILINE)
        assert lines, label
        return [[float(one) for one in re.findall(r"[-+]?\d+\.?\d*(?:e[-+]\d+)?", line)] for line in lines]

    return numbers
