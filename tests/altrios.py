"""The ALTRIOS demonstration train, built from its published vehicle files."""

import yaml

from coastpoint.models.energy import DIESEL_J_PER_KG
from coastpoint.models.readers import train_from_document

PUBLISHED_TRACTION_GJ = 60.504
START_M = 1800.0

_WAGONS, _LOCOMOTIVES, _MASS_T, _ROTATING_T = 50, 9, 9680.0, 300.0
_AIR_KG_M3 = 1.225
_ADHESION = 0.3  # not published; the trace never comes near it


def altrios_train(folder):
    """The published run has rolling resistance on the whole mass, and bearing and air drag on the wagons."""
    wagons = [yaml.safe_load((folder / f"Manifest_{load}.yaml").read_text()) for load in ("Loaded", "Empty")]
    engine = yaml.safe_load((folder / "wabtec_tier4.yaml").read_text())
    masses_t = [(wagon["mass_static_base_kilograms"] + wagon["mass_freight_kilograms"]) / 1000 for wagon in wagons]
    locomotives_t, rolling = _MASS_T - _WAGONS * sum(masses_t), 1000 * wagons[0]["rolling_ratio"]

    def group(wagon, mass_t):
        weight_kn = 9.81 * mass_t
        bearings = wagon["axle_count"] * wagon["bearing_res_per_axle_newtons"] / weight_kn
        air = _AIR_KG_M3 * wagon["cd_area_square_meters"] / 3.6**2 / weight_kn
        length_m = wagon["length_meters"] - 0.1  # the published 1,800 m leave no room for the locomotives
        return {
            "count": _WAGONS,
            "mass_t": mass_t,
            "length_m": length_m,
            "resistance_n_per_kn": [rolling + bearings, 0, air],
        }

    power_kw = _LOCOMOTIVES * float(engine["pwr_out_max_watts"]) / 1000
    top_kmh = 3.6 * wagons[0]["speed_max_meters_per_second"]
    speeds = [top_kmh * step / 24 for step in range(25)]
    return train_from_document(
        {
            "name": "ALTRIOS manifest",
            "rotating_mass_factor": 1 + _ROTATING_T / _MASS_T,
            "curve_constant": 1000 * wagons[0]["curve_coeff_0"],
            "brakes": {"service_deceleration_m_s2": 0.3},
            "wagons": [group(wagon, mass_t) for wagon, mass_t in zip(wagons, masses_t, strict=True)],
            "locomotive": {
                "name": "Tier 4",
                "mass_t": locomotives_t,
                "length_m": 10,
                "max_speed_kmh": top_kmh,
                "stepless": True,
                "idle_fuel_kg_h": _LOCOMOTIVES * float(engine["pwr_idle_fuel_watts"]) * 3600 / DIESEL_J_PER_KG,
                "resistance_n_per_kn": [rolling, 0, 0],
                "coasting_resistance_n_per_kn": [rolling, 0, 0],
                "notches": [
                    {
                        "speed_kmh": speeds,
                        "effort_kn": [
                            min(_ADHESION * 9.81 * locomotives_t, 3.6 * power_kw / max(v, 1)) for v in speeds
                        ],
                        "efficiency": engine["eta_interp"][-1],
                    }
                ],
            },
        }
    )
