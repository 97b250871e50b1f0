"""A train and a line so plain that every figure has a closed form."""

import numpy as np

from coastpoint.models.train import Brakes, Curve, Resistance, Train
from coastpoint.routes.line import Line, Steps

# 0.5 m/s² either way with no resistance: 400 m take it to 20 m/s in 40 s, and as many stop it.
SPEEDS = np.array([0.0, 40.0])
NOTCH = Curve(SPEEDS, np.full(2, 50e3), 50e3 * SPEEDS / 0.8, np.full(2, 500.0), name="1")
BRAKES = Brakes(SPEEDS, np.full(2, 50e3))
TRAIN = Train("block", 1e5, 0, 1e5, 0, 40, Resistance(0, 0, 0), Resistance(0, 0, 0), (NOTCH,), BRAKES)


def level(limits=((0, 20),), **more):
    flat = Steps(np.zeros(1), np.zeros(1))
    return Line("level", 3000.0, flat, flat, Steps(*np.array(limits, float).T), **more)
