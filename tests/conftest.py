import importlib.util
import sys
from pathlib import Path

import pytest

from coastpoint.planner.cli import main

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def shared():
    """The reference material beside the checkout: other people's files, which the project may not hold."""
    folder = ROOT.parent / "shared"
    if not (folder / "referee.py").exists():
        pytest.skip("the reference material is not beside the checkout")
    return folder


@pytest.fixture(scope="session")
def referee(shared):
    """The independent check of a card, as a module."""
    spec = importlib.util.spec_from_file_location("referee", shared / "referee.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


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
