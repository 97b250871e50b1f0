import json
import sys
from pathlib import Path

import pytest

from coastpoint.planner.cli import main

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def shared():
    """The folder beside the checkout whose `data` has other people's files, which the project may not hold."""
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("other people's data is not beside the checkout")
    return folder


@pytest.fixture(scope="session")
def worked():
    """Reads a file of worked cases by its name."""
    return lambda name: json.loads((ROOT / "tests" / "cases" / f"{name}.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="session")
def faults():
    """Small made-up inputs, each of a kind that is easy to get wrong."""
    return ROOT / "tests" / "faults"


@pytest.fixture(scope="session")
def example_line():
    return ROOT / "planner" / "examples" / "textbook-line.csv"


@pytest.fixture(scope="session")
def example_train():
    return ROOT / "planner" / "examples" / "vl10-3150t.toml"


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    """Runs `coastpoint` in this process, in an empty folder: (exit code, standard output, standard error)."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("COASTPOINT_DEBUG", raising=False)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["coastpoint", *map(str, arguments)])
        with pytest.raises(SystemExit) as end:
            main()
        return end.value.code, *capsys.readouterr()

    return run
