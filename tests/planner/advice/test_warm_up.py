import subprocess
import sys

from coastpoint.planner.advice.warm_up import is_warm, warm_up

TRIP = """
import sys
from numba.core.dispatcher import Dispatcher
from coastpoint.planner import Advisor, NewRestriction, Signal, UnplannedStop
from coastpoint.planner.advice.driver import Conditions, SimulatedDriver
from coastpoint.planner.advice.warm_up import warm_up, warm_up_filter

def loaded():
    modules = [module for name, module in sys.modules.items() if ".advisory." in name]
    kernels = {f for module in modules for f in vars(module).values() if isinstance(f, Dispatcher)}
    return {(f.__name__, signature) for f in kernels if ".advisory." in f.__module__ for signature in f.signatures}

warm_up()
before = loaded()
warm_up_filter()
advisor = Advisor.plan()
driver = SimulatedDriver(advisor.guide, Conditions())
for event in (NewRestriction(9000, 9500, 40), Signal(3000, 50), UnplannedStop(5000, 10)):
    advisor.report(event)
while not driver.arrived:
    driver.follow(advisor.advise(driver.fix()), 2.0)
    advisor.outlook()
print(len(before) > 6, sorted(name for name, _ in loaded() - before))
"""


def test_after_the_warm_up_a_trip_loads_and_compiles_nothing():
    warm_up()
    assert is_warm()
    done = subprocess.run([sys.executable, "-c", TRIP], capture_output=True, text=True)
    assert done.stdout == "True []\n", done.stderr
