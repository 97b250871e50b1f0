import pytest
from advised_trips import guide_of

from coastpoint.planner import Advisor
from coastpoint.planner.advice.driver import Conditions, SimulatedDriver


@pytest.fixture(scope="session")
def guide():
    """The textbook's line and train, with 14 % over the fastest time."""
    return guide_of("notched, textbook line")


class Trip:
    """An advisor and a simulated driver, with all that passed between them."""

    def __init__(self, guide, conditions=None, *, background=False, **real):
        self.advisor = Advisor(guide, background=background)
        self.driver = SimulatedDriver(guide, conditions or Conditions(), **real)
        self.entries, self.advice = [], []

    def run(self, to_m=float("inf"), *, for_s=6000.0, alter=lambda fix: fix):
        end_s = self.driver.time_s + for_s
        while not self.driver.arrived and self.driver.position_m < to_m and self.driver.time_s < end_s:
            self.entries.append(alter(self.driver.fix()))
            self.advice.append(self.advisor.advise(self.entries[-1]))
            self.driver.follow(self.advice[-1], 1.0)
        return self

    def report(self, event):
        advice = self.advisor.report(event)
        self.entries.append(event)
        return advice

    @property
    def late_s(self):
        return self.driver.stood_s - self.advisor.advice.scheduled_arrival_s

    def assert_safe(self):
        assert self.driver.arrived
        assert self.driver.overspeed_kmh <= 0
        assert self.driver.position_m <= self.driver.line.length_m


@pytest.fixture
def trip():
    return Trip
