"""The three braking problems, for a train from a file or for wagons alone."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from ...common.errors import ImpossibleRunError
from ...common.units import KMH, PERMILLE
from ...models import resistance
from ...models.braking import SERVICE_SHARE, BrakeKind, preparation_constants
from ...models.calc import braking as method
from ...models.makeup import AirBrake
from ...models.train import Train
from .result import Field, Listing, Sheet, Value

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DISTANCE = Field("distance_m", "Distance, m", ".0f")
_SPEED = Field("speed_kmh", "Speed, km/h")
_RATIO = Field("ratio", "Braking ratio", ".3f")
_ROW = (
    Field("grade_permille", "Grade, ‰"),
    _SPEED,
    _RATIO,
    _DISTANCE,
    Field("preparation_m", "Preparation, m", ".0f"),
    Field("preparation_s", "Preparation, s"),
    Field("time_s", "Time, s", ".0f"),
)


def of_wagons(kind: BrakeKind, axles: int, axle_load_kg: float) -> method.Braking:
    """Four-axle wagons or coaches on jointed track, the locomotive ignored. The ratio is left at 0."""
    triple = resistance.wagon_coefficients(axle_load_kg, coach=kind != "freight")
    return method.Braking(0.0, lambda v: resistance.specific_resistance(triple, v), preparation_constants(kind, axles))


def of_train(train: Train, kind: BrakeKind | None, axles: int | None) -> tuple[method.Braking, float]:
    """The emergency brake, and the share of it in a service application. An ideal brake has the ratio 0."""
    own = train.makeup.brake if train.makeup else AirBrake("freight", None)
    brake = train.emergency_braking(own.ratio or 0.0, own.friction)
    if not own.ratio or kind is not None or axles is not None:
        brake = replace(brake, preparation=preparation_constants(kind or own.kind, axles or train.axles))
    return brake, own.service_share if own.ratio and kind is None else SERVICE_SHARE[kind or own.kind]


def braking(
    subject: str,
    brake: method.Braking,
    gradients: Sequence[float],
    *,
    speed_m_s: float | None,
    within_m: float | None,
    to_m_s: float = 0.0,
    notes: Sequence[str] = (),
) -> Sheet:
    """Finds whichever of speed and distance is None, or the ratio if both are given. The worst gradient heads it."""
    gradients = sorted(set(gradients), reverse=True)
    solved = [_solved(replace(brake, gradient=gradient), speed_m_s, within_m, to_m_s) for gradient in gradients]
    rows = [
        (b.gradient / PERMILLE, s.speed_m_s[0] / KMH, b.ratio, s.distance_m, s.preparation_m, s.time_s[1], s.time_s[-1])
        for b, s in solved
    ]
    if within_m is None:
        problem, answer = "Braking distance", _DISTANCE
    else:
        problem, answer = ("Permitted speed", _SPEED) if speed_m_s is None else ("Required braking ratio", _RATIO)
    worst: dict[Field, Value] = dict(zip(_ROW, rows[-1], strict=True))
    figures = [(answer, worst.pop(answer)), *worst.items()]
    if answer is _RATIO and brake.ratio:
        figures.append((Field("train_ratio", "The train's own ratio", ".3f"), brake.ratio))
        figures.append((Field("enough", "Is it enough"), brake.ratio >= solved[-1][0].ratio))

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        for b, stop in solved:
            figures = f"{stop.speed_m_s[0] / KMH:.1f} km/h, ratio {b.ratio:.2f}, {stop.distance_m:.0f} m"
            label = f"{_slope(b.gradient)}: {figures}"
            axes.plot(stop.position_m, stop.speed_m_s / KMH, "o-", markevery=[1], label=label)
        axes.set(xlabel="Distance from the brake handle, m (the dot: the brakes act)", ylabel="Speed, km/h")
        axes.set(xlim=(0, None), ylim=(0, None))
        axes.legend(loc="lower left")

    title = f"{problem}: {subject}, {_slope(gradients[-1])}" + (f", down to {to_m_s / KMH:g} km/h" if to_m_s else "")
    return Sheet(title, figures, [Listing("grades", "By grade", _ROW, rows)], draw, notes)


def _slope(gradient: float) -> str:
    return f"{abs(gradient) / PERMILLE:g} ‰ {'uphill' if gradient > 0 else 'downhill'}" if gradient else "on the level"


def _solved(
    brake: method.Braking, speed_m_s: float | None, within_m: float | None, to_m_s: float
) -> tuple[method.Braking, method.Stop]:
    if within_m is not None and speed_m_s is not None:
        if (ratio := method.required_ratio(brake, within_m, speed_m_s, to_m_s)) is None:
            raise ImpossibleRunError(
                f"{_slope(brake.gradient)}, no braking ratio up to {method.HIGHEST_RATIO:g} makes {within_m:g} m "
                f"enough from {speed_m_s / KMH:g} km/h. Lower the speed, or allow a longer distance."
            )
        brake = replace(brake, ratio=ratio)
    elif within_m is not None:
        speed_m_s = method.permitted_speed_m_s(brake, within_m, to_m_s)
    stop = None if speed_m_s is None else method.stop(brake, speed_m_s, to_m_s)
    if stop is None:
        fault = "the grade outweighs the brake" if speed_m_s else f"{within_m:g} m is too short at any speed"
        raise ImpossibleRunError(
            f"the train cannot {'be slowed' if to_m_s else 'stop'} {_slope(brake.gradient)} with a braking ratio of "
            f"{brake.ratio:.2f}: {fault}. It needs a higher ratio or a stronger application."
        )
    return brake, stop
