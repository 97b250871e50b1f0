"""The states and the controls, as the arrays that the kernels work on.

Everything is per kilogram of the train's inertia, so a force is in m/s², and the state is e = v²/2 in J/kg.
Cost is energy above what a standing train uses, in J/kg; `Problem.cost_unit` turns it into joules or kg of fuel.
"""

from typing import Annotated, Generic, TypeAlias

from ...common.units import Array
from ..records import B, F, Flags, Ints, N, Table, W, dtype_of

# tables[zone, mode, speed, column]. A zone is a kind of place: open line, a sharp curve, a tunnel, a banked climb.
SPEED_STEP = 0.1 / 3.6
ACCELERATION = 0  # on level, straight track, net of resistance
FORCE = 1  # of the motors: positive in traction, negative in electric braking
RATE = 2  # cost per second
HEAT = 3  # the steady temperature rise, °C

# Rows of the tables. They find a mode; what it does is told by its properties.
# A fan is a curve at shares 0, 1/FAN, ..., 1 of its effort.
FAN = 8
COAST = 0
PREPARE = 1  # the air brake is applied but does not yet act
AIR = 2  # the deepest step that a card plans on, blended with the electric brake
FIRST_STEP = 3  # of a brake that has steps
RELEASE, FIRST_RELEASE = 4, 5  # these two after the handle has gone to release, while they still act
LOCOMOTIVE = 6  # the locomotive's own brake
BRAKE_FAN = 7
ELECTRIC = BRAKE_FAN + FAN
PULL_FAN = ELECTRIC + 1  # stepless trains only
FULL_POWER = PULL_FAN + FAN
HOLD_PULL = FULL_POWER + 1  # the holds have no tables of their own: they read the fans
HOLD_BRAKE = HOLD_PULL + 1
FIRST_NOTCH = HOLD_BRAKE + 1

PASSING_S = 19.5  # a notch left sooner, for one not just used, is part of notching up and no instruction

# Families of modes. Pauses are kept between families, and the last has none.
PULLING, REGENERATING, AIR_BRAKING, LOCOMOTIVE_BRAKING, FREE = range(5)

# What binds a step. Each pinned row of a card is one more rule.
OPEN, NEUTRAL, BRAKE_TEST, NO_REGENERATION, FIRST_PIN = range(5)


class _Mode(Generic[F, N, W, B]):
    """One setting of the controls."""

    low: F  # the range of e in which the mode exists
    high: F
    min_s: F  # the shortest spell worth asking of a driver, at a pace of 1
    longest_s: F
    cap: F  # on the net deceleration
    share: F  # of the motors' full effort
    strength: F  # of the air brake, as a share of the deepest step
    allowed: W  # bit r: the mode may be used under rule r
    family: N
    step: N  # of the train's air brake, from 1; 0 where it is off or holds a speed
    notch: N  # its place in `Train.notches`, or -1
    below: N  # the notch that leads up to this one's range, or -1
    tail: N  # the mode in which its release acts, or -1
    offered: B  # this train has the mode, and a card may ask for it
    running: B  # False: only while gaining speed
    holds: B
    lags: B  # no instruction, but the brake following its handle, for exactly `min_s`
    pulls: B  # what the mode may use
    electric: B
    air: B
    stops: B  # it can bring the train to rest
    reserve: B  # kept for stopping, and for where the first step is not enough
    makeshift: B  # only where nothing else will do


class _Node(Generic[F, N, B]):
    """A node, and the step from it to the next. The last node's step is empty."""

    x: F  # of the head, m
    limit: F  # the highest e at the node; 0 at a stop
    floor: F  # the lowest e at the node
    release: F  # the lowest e at which the air brake may come off here
    dwell: F
    length: F
    top: F  # the highest e within the step
    grade: F  # deceleration by gradient and curves: the step's mean,
    steepest: F  # its highest
    easiest: F  # and its lowest
    pace: F  # the share of the minimum times that is asked here
    zone: N
    rule: N
    stop: B  # the train is at rest here
    frozen: B  # the controls must not move within the step
    key: B  # something changes here, so every grid keeps this node


class _Rules(Generic[F, B]):
    """The figures of the rules that are the same all along the run."""

    pauses: Annotated[Array, (FREE + 1, FREE + 1)]  # s, [family left, family entered], at a pace of 1
    least_pauses: Annotated[Array, (FREE + 1, FREE + 1)]  # and at a pace of 0
    preparation_s: F  # from the handle to the force
    lag_s: F  # from the handle's release to the end of the force
    test_drop: F  # m/s
    rise_limit: F  # °C
    time_constant: F  # s
    eases: B  # the air brake can go from a deeper step to a lighter one
    strict_test: B  # a brake test takes off its drop before the handle goes to release


Mode: TypeAlias = _Mode[float, int, int, bool]
Node: TypeAlias = _Node[float, int, bool]
Rules: TypeAlias = _Rules[float, bool]


class Modes(_Mode[Array, Ints, Ints, Flags], Table[Mode]): ...


class Grid(_Node[Array, Ints, Flags], Table[Node]): ...


class RuleBook(_Rules[Array, Flags], Table[Rules]):
    """One record: kernels take arrays faster than lone records."""


MODE, NODE = dtype_of(_Mode), dtype_of(_Node)
