import pytest
from logbook import Run, made_line, stepless_train

from coastpoint.models.readers import read_train
from coastpoint.planner import plan
from coastpoint.routes.line import Station
from coastpoint.routes.readers import read_line


@pytest.fixture(scope="session")
def textbook(example_line):
    return read_line(example_line)


@pytest.fixture(scope="session")
def vl10(example_train):
    return read_train(example_train)


@pytest.fixture(scope="session")
def vl10_run(textbook, vl10):
    return Run.of(plan(textbook, vl10, time_s=1200))


@pytest.fixture(scope="session")
def unit():
    return stepless_train()


@pytest.fixture(scope="session")
def hills():
    grades = ((0, 0), (2000, 8), (5000, -4), (8000, 0), (12000, 5), (14000, -9), (17000, 0))
    return made_line(20_000, grades, stations=[Station("Mid", 9000.0, 45.0)])


@pytest.fixture(scope="session")
def unit_run(hills, unit):
    return Run.of(plan(hills, unit, supplement_percent=10))
