"""The arrays that the kernels work on.

Everything is per kilogram of the train's inertia, so a force is in m/s², and the state is e = v²/2 in J/kg.
Cost is energy above what a standing train uses, in J/kg; `Problem.cost_unit` turns it into joules or kg of fuel.
"""

from typing import Any, TypeAlias

import numpy as np

Records: TypeAlias = Any  # a numpy record array, of one of the types below

# tables[zone, mode, speed, column]. A zone is a kind of place: open line, a sharp curve, a tunnel, a banked climb.
SPEED_STEP = 0.1 / 3.6
ACCELERATION = 0  # on level, straight track, net of resistance
FORCE = 1  # of the motors: positive in traction, negative in electric braking
RATE = 2  # cost per second
HEAT = 3  # the steady temperature rise, °C

# The first modes are the same for every train. A fan is a curve at shares 0, 1/FAN, ..., 1 of its effort.
FAN = 8
COAST = 0
PREPARE = 1  # the air brake is applied but does not yet act
AIR = 2  # the full service brake, blended with the electric one
BRAKE_FAN = 3
ELECTRIC = BRAKE_FAN + FAN
PULL_FAN = ELECTRIC + 1  # stepless trains only
FULL_POWER = PULL_FAN + FAN
HOLD_PULL = FULL_POWER + 1  # the holds have no tables of their own: they read the fans
HOLD_BRAKE = HOLD_PULL + 1
FIRST_NOTCH = HOLD_BRAKE + 1

PASSING_S = 19.5  # a notch left sooner, for one not just used, is part of notching up and no instruction

# Families of modes. Pauses are kept between families.
PULLING, REGENERATING, AIR_BRAKING, FREE = range(4)

MODE = np.dtype(
    [
        ("low", "f8"),  # the range of e in which the mode exists
        ("high", "f8"),
        ("min_s", "f8"),  # the shortest spell worth asking of a driver
        ("cap", "f8"),  # on the net deceleration
        ("family", "i4"),
        ("below", "i4"),  # the notch that leads up to this one's range, or -1
        ("offered", "?"),  # this train has the mode, and a card may ask for it
        ("running", "?"),  # False: only while gaining speed
        ("holds", "?"),
        ("pulls", "?"),  # what the mode may use
        ("electric", "?"),
        ("air", "?"),
    ],
    align=True,
)

# What a step allows.
OPEN, NEUTRAL, BRAKE_TEST = range(3)

# A node, and the step from it to the next. The last node's step is empty.
NODE = np.dtype(
    [
        ("x", "f8"),  # of the head, m
        ("limit", "f8"),  # the highest e at the node; 0 at a stop
        ("floor", "f8"),  # the lowest e at the node
        ("release", "f8"),  # the lowest e at which the air brake may be released here
        ("dwell", "f8"),
        ("length", "f8"),
        ("top", "f8"),  # the highest e within the step
        ("grade", "f8"),  # deceleration by gradient and curves: the step's mean,
        ("steepest", "f8"),  # its highest
        ("easiest", "f8"),  # and its lowest
        ("zone", "i4"),
        ("rule", "i4"),
        ("stop", "?"),  # the train is at rest here
        ("frozen", "?"),  # the controls must not move within the step
        ("key", "?"),  # something changes here, so every grid keeps this node
    ],
    align=True,
)
