"""The arrays of a train that is a chain of vehicles. SI units; a coupler's force is positive in tension."""

from typing import Generic, NamedTuple, TypeAlias

from ....common.units import Array
from ...records import B, F, Flags, Ints, N, Table

TICK_S = 0.1  # the controls, the grades and the resistances are taken afresh this often
MEAN_TICKS = 20  # limits are judged on means over 2 s
TRACK_STEP_M = 5.0


class Gear(NamedTuple):
    """A coupling. Between its loading and unloading lines friction holds it, and it is as stiff as when solid."""

    half_slack: float
    travel: float
    loading: float
    unloading: float
    solid: float
    preload: float = 0.0
    damping: float = 0.0  # N s/m, once the slack is taken up
    in_slack: float = 0.0  # N/m


class Chain(NamedTuple):
    """By vehicle, from the head."""

    inertia: Array
    weight: Array  # N
    behind_m: Array  # its centre, from the head
    davis: Array  # [vehicle, 3]: N from powers of m/s
    motors: Array  # its share of the train's effort and of the locomotives' own brake
    shoes: Array  # its share of the air brake
    delay_s: Array  # until a change in the brake pipe reaches it
    gear: Gear
    fill_s: float  # for a cylinder to fill or to empty
    release_s: float


class Road(NamedTuple):
    slopes: Array  # grade and curves as one slope, every `TRACK_STEP_M`
    from_m: float


class _Command(Generic[F, N, B]):
    """What the driver does until the head reaches `to_m`."""

    to_m: F
    speed: F  # that he expects there; negative: he does not mind
    motor: F  # N of the whole train, negative in electric braking
    rate: F  # N/s, at which he moves towards that
    air: F  # the handle, as a share of `service`
    service: F  # N of the whole train, at the expected speed
    own: F  # N of the locomotives' own brake
    drag: F  # N on the locomotives, beyond `davis`
    halts: B  # he brakes to a stand


Command: TypeAlias = _Command[float, int, bool]


class Commands(_Command[Array, Ints, Flags], Table[Command]): ...


class Motion(NamedTuple):
    """The state, which a drive changes in place."""

    speed: Array  # by vehicle
    stretch: Array  # by coupler, from the middle of its slack
    gripped: Array  # the force in its draft gear
    head: Array  # one figure each: the head's place, the time, the motors' force, their work in traction


class Record(NamedTuple):
    """The highest forces, by stretch of `bin_m` that the head is on and by coupler."""

    tension: Array  # 2 s means
    compression: Array
    sharpest: Array  # [coupler, (tension, its time, compression, its time)]: at any instant
    bin_m: float
    from_m: float


PLACE, TIME, EFFORT, WORK = range(4)  # of `Motion.head`
