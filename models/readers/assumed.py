"""What is assumed for formats that give an effort curve and nothing about energy."""

from typing import Any, Final

from ...common.units import KMH, PERMILLE, G

ELECTRIC_EFFICIENCY: Final = 0.85  # pantograph to wheel
DIESEL_EFFICIENCY: Final = 0.30  # tank to wheel
_LEAST_RESISTANCE_N_PER_KN: Final = 0.2  # at rest; the easiest real trains have about 0.6


def per_weight(mass_kg: float, notes: list[str], a_n: float, b_n_s_m: float, c_n_s2_m2: float) -> list[float]:
    """Davis coefficients in SI as a train file's triple."""
    triple = [x / (mass_kg * G * PERMILLE) for x in (a_n, b_n_s_m * KMH, c_n_s2_m2 * KMH**2)]
    if triple[0] < _LEAST_RESISTANCE_N_PER_KN:
        notes.append(
            f"The resistance at rest is only {triple[0]:.2g} N/kN, where a real train has 0.6 or more, so the energy "
            "is understated. Check the coefficients and their units."
        )
    return triple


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
