"""What is assumed for formats that give an effort curve and nothing about energy."""

from typing import Any, Final

ELECTRIC_EFFICIENCY: Final = 0.85  # pantograph to wheel
DIESEL_EFFICIENCY: Final = 0.30  # tank to wheel


def drive(
    speeds_kmh: list[float], efforts_kn: list[float], top_kmh: float, notes: list[str], *, diesel: bool
) -> dict[str, Any]:
    """The keys of a stepless `[locomotive]` with this curve, whose end values hold down to rest and up to top speed."""
    if speeds_kmh[0] > 0:
        speeds_kmh, efforts_kn = [0.0, *speeds_kmh], [efforts_kn[0], *efforts_kn]
    if speeds_kmh[-1] < top_kmh:
        notes.append(f"The effort curve ends at {speeds_kmh[-1]:.4g} km/h; its last value holds above that.")
        speeds_kmh, efforts_kn = [*speeds_kmh, top_kmh], [*efforts_kn, efforts_kn[-1]]
    efficiency = DIESEL_EFFICIENCY if diesel else ELECTRIC_EFFICIENCY
    notes.append(
        f"The file says nothing about energy. Assumed: a stepless drive with an efficiency of {efficiency:.2f} from "
        + ("tank to wheel, and no fuel at idle." if diesel else "pantograph to wheel, no auxiliaries, no regeneration.")
    )
    notch = {"speed_kmh": speeds_kmh, "effort_kn": efforts_kn, "efficiency": efficiency}
    return {"stepless": True, **({"idle_fuel_kg_h": 0} if diesel else {}), "notches": [notch]}
