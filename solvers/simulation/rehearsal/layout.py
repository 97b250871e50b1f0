"""The arrays of a drive by a card. SI units; forces are per kilogram of the planned train's inertia."""

from typing import Generic, NamedTuple, TypeAlias

from ....common.units import KMH, Array
from ...formulation.layout import Grid
from ...records import B, F, Flags, Ints, N, Table, dtype_of

SPEED_STEP = 0.25 * KMH  # of the tables
EFFORT, RATE, CURRENT, EXPONENT, HEAT_FACTOR = range(5)  # columns of `Course.motors`
POWERED, COASTING, SERVICE_BRAKE, OWN_BRAKE = range(4)  # columns of `Course.drag`
FULL_POWER, FULL_ELECTRIC = range(2)  # the first two curves; the train's notches or groupings follow
COAST, POWER, HOLD, ELECTRIC, AIR, LOCOMOTIVE = range(6)  # what an order asks for


class Course(NamedTuple):
    """One train on one line."""

    grid: Grid  # with the rules alone
    limits: Array  # m/s in each step of the grid
    aims: Array  # what an attentive driver keeps to there: the limit less the margins
    motors: Array  # [zone, curve, speed, column]
    drag: Array  # [zone, speed, column]
    standing_rate: Array  # by zone, W or kg/s
    steady_rise: Array  # °C, by whole amperes
    steps: Array  # the air brake's force at each step from 0, as a share of the service brake's
    service_step: int
    preparation_s: float
    release_lag_s: float
    power_to_brake_s: float
    release_to_power_s: float
    recharge_s: float
    test_drop_m_s: float
    most_deceleration: float
    time_constant_s: float
    regenerates: bool


class Case(NamedTuple):
    """How the train and its driver differ from the plan."""

    mass: float = 1.0  # factors. The same wagons are loaded differently, so the brake's force stays
    resistance: float = 1.0
    brake: float = 1.0
    misjudged_m: float = 0.0  # he acts this far beyond each printed place
    late_s: float = 0.0
    deepens: bool = False  # he may brake one step deeper than printed
    fading: float = 1.0  # the share of a released brake's force that goes on acting
    misread_m_s: float = 0.0  # he takes the speed at a proviso's place for this much lower


class _Order(Generic[F, N, B]):
    """A row, or a part of one. It ends at its place or its speed, whichever comes first."""

    from_m: F
    to_m: F  # infinite where it ends only at a speed
    until: F
    share: F  # of the curve's effort,
    current: F  # unless a motor current is given
    hold: F  # the speed to keep
    low: F  # a sawtooth's two speeds; 0 where there is none
    high: F
    brake_above: F  # a proviso: at this speed he brakes down to the next
    brake_to: F
    power_below: F  # and at this one he takes full power
    wait_s: F  # at rest, once it has ended
    row: N
    action: N
    sense: N  # it ends on rising (1) or falling (-1) to `until`; 0: at no speed
    curve: N
    step: N
    pulls: B  # what a hold may use
    electric: B
    air: B
    stops: B  # it brakes for the stop ahead
    releases: B  # the air brake comes off as it begins
    needless: B  # if the train is already as slow as `until`
    attentive: B  # he keeps the limits, stops and marks by his own judgement


class _State(Generic[F, N, B]):
    """The train and its driver. Times that are not set are infinite, and speeds that are not set negative."""

    x: F
    v: F
    time: F
    used: F
    rise: F
    new_share: F  # the brake's force from `air_from` on,
    air_from: F
    old_share: F  # and before that, until `old_until`
    old_until: F
    switch_at: F  # when he goes on to the next order
    turn_at: F  # when he goes from one half of a sawtooth to the other
    brake_at: F  # an application that no row asks for outright: its start, its end and the speed to reach
    release_at: F
    brake_to: F
    electric_to: F
    power_at: F  # likewise, power that no row asks for outright
    no_power_until: F
    deepen_at: F
    look_at: F  # when he next looks ahead
    moved_at: F  # when the train last moved, or had a reason not to
    early_m: F  # how far short of the mark the braking for a stop would end, were it begun where it is printed
    node: N
    order: N
    handle: N  # the step of the air brake
    brake_step: N  # of that further application
    checkpoint: N
    working: B  # in a sawtooth: not coasting. In a stop: braking
    tested: B  # the brake test at hand has been begun


class _Sample(Generic[F, N, B]):
    """The state at the end of a step, and the controls during it."""

    x: F
    v: F
    time: F
    used: F
    rise: F
    share: F
    current: F
    excess: F  # m/s over the limit
    beyond_m: F  # on arriving at a stop: how far past the mark the train comes to rest
    early_m: F
    node: N
    order: N
    action: N
    curve: N
    step: N
    unbidden: B  # an attentive driver's own doing
    arrives: B


Order: TypeAlias = _Order[float, int, bool]
State: TypeAlias = _State[float, int, bool]
Sample: TypeAlias = _Sample[float, int, bool]
ORDER = dtype_of(_Order)


class Orders(_Order[Array, Ints, Flags], Table[Order]): ...


class States(_State[Array, Ints, Flags], Table[State]): ...


class Samples(_Sample[Array, Ints, Flags], Table[Sample]): ...
