"""`coastpoint train`."""

import os
from typing import Annotated, Any

import typer

from ..output.figures import FIGURE_SUFFIXES, save_figure
from ..output.files import check_writable, printable, write_atomically
from .common import JsonFlag, console, parse_number, print_json, print_table, tell

_BY_SPEED = {
    "speed_kmh": ("km/h", 0),
    "effort_kn": ("Effort, kN", 0),
    "resistance_n_per_kn": ("Resistance, N/kN", 2),
    "coasting_resistance_n_per_kn": ("Coasting, N/kN", 2),
    "balancing_grade_permille": ("Climbs, ‰", 1),
    "service_brake_kn": ("Air brake, kN", 0),
    "electric_brake_kn": ("Electric, kN", 0),
}


def train(
    file: Annotated[
        str, typer.Argument(metavar="TRAIN", help="A train's file, a locomotive's workbook, or a class such as VL10.")
    ],
    mass: Annotated[
        str | None, typer.Option("--mass", metavar="T", help="Gross mass without locomotives.", show_default=False)
    ] = None,
    out: Annotated[
        list[str] | None,
        typer.Option(
            "--out",
            metavar="FILE",
            help="Plot as PDF, SVG or PNG; or write a TOML train file that needs no other file.",
            show_default=False,
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Show what was understood of a train: its make-up, notches, brakes and heating, and what was assumed."""
    from ...models import library
    from ...models.readers import read_train, revised, train_from_document, train_toml
    from ..output.train_report import describe, draw

    paths = [check_writable(path, (*FIGURE_SUFFIXES, ".toml"), inputs=[file]) for path in out or ()]
    mass_t = None if mass is None else parse_number(mass, "--mass")
    if not os.path.exists(file) and library.locomotive(file) is not None:
        understood = train_from_document({"locomotive": file}, file)
        understood = understood if mass_t is None else revised(understood, mass_t=mass_t)
    else:
        understood = read_train(file, mass_t=mass_t)
    for path in paths:
        if path.suffix.lower() == ".toml":
            write_atomically(path, train_toml(understood))
        else:
            save_figure(path, draw(understood))
    (print_json if as_json else _print)(describe(understood))
    for path in paths:
        tell(f"Wrote {path}")


def _print(sheet: dict[str, Any]) -> None:
    out = console()
    out.print(printable(sheet["name"]), style="bold")
    for line in _summary(sheet):
        out.print(printable(line))
    if sheet["wagons"]:
        rows = [
            (w["name"], w["count"], f"{w['mass_t']:.1f}", f"{w['axle_load_t']:.1f}", f"{w['total_t']:.0f}")
            for w in sheet["wagons"]
        ]
        out.print()
        print_table(("Wagons", "Count", "Each, t", "Per axle, t", "In all, t"), rows)
    out.print()
    rate_key, rate = ("fuel_kg_h", "Fuel, kg/h") if sheet["source"] == "diesel" else ("power_kw", "Power, kW")
    header = ("Notch", "km/h", "Effort, kN", rate, "Motor, A", "Best η", "")
    print_table(header, [_notch_row(notch, rate_key) for notch in sheet["notches"]])
    out.print()
    columns = {key: how for key, how in _BY_SPEED.items() if any(sheet["by_speed"][key])}
    cells = [[f"{value:.{digits}f}" for value in sheet["by_speed"][key]] for key, (_, digits) in columns.items()]
    print_table([title for title, _ in columns.values()], list(zip(*cells, strict=True)))
    if stopping := sheet["stopping"]:
        out.print()
        header = ["Grade, ‰", *(f"{grade:g}" for grade in stopping["grade_permille"])]
        print_table(header, [["Stops from, km/h", *(str(int(kmh)) for kmh in stopping["speed_kmh"])]])
    if sheet["notes"]:
        out.print()
    for note in sheet["notes"]:
        out.print(f"Note: {printable(note)}")


def _notch_row(notch: dict[str, Any], rate_key: str) -> list[str]:
    def span(key: str, digits: int = 0) -> str:
        ends = dict.fromkeys(f"{value:.{digits}f}" for value in (min(notch[key]), max(notch[key])))
        return "–".join(ends) if any(notch[key]) else ""

    marks = ["never held"] * (not notch["running"]) + ["estimated"] * notch["estimated"]
    spans = [span("speed_kmh", 1), span("effort_kn"), span(rate_key), span("motor_current_a")]
    return [notch["name"] or "full effort", *spans, f"{max(notch['efficiency']):.2f}", ", ".join(marks)]


def _summary(sheet: dict[str, Any]) -> list[str]:
    kind = " ".join(
        filter(None, ("stepless" if sheet["stepless"] else "", (sheet["supply"] or "").upper(), sheet["source"]))
    )
    standing = (
        f"{sheet['idle_fuel_kg_h']:g} kg/h at idle"
        if "idle_fuel_kg_h" in sheet
        else f"auxiliaries {sheet['auxiliary_kw']:g} kW"
    )
    hauled = (
        f" ({sheet['consist_mass_t']:.0f} t without locomotives, {sheet['axles']} axles)" if sheet["wagons"] else ""
    )
    lines = [
        f"Drive:   {sheet['locomotives']} × {sheet['locomotive']}, {kind}, {standing}",
        f"Train:   {sheet['mass_t']:.0f} t{hauled}, {sheet['length_m']:.0f} m, up to {sheet['max_speed_kmh']:.0f} km/h",
        f"Brakes:  {_brake_words(sheet)}",
    ]
    if steps := sheet["brakes"]["steps"]:
        named = zip(("step 1", "step 2", "in reserve"), steps, strict=True)
        lines.append("Steps:   " + ", ".join(f"{name} {step['reduction_kpa']:g} kPa" for name, step in named))
    if groupings := sheet["groupings"]:
        lines.append("Motors:  " + ", ".join(f"{g['name']} from {g['from_kmh']:.0f} km/h" for g in groupings))
    if sheet["max_current_a"]:
        lines.append(f"Current: at most {sheet['max_current_a']:g} A in a motor")
    lines.append(f"Margins: {_margin_words(sheet['margins'])}")
    if sheet["categories"]:
        lines.append(f"Limits:  those for all trains, and for: {', '.join(sheet['categories'])}")
    if heating := sheet["heating"]:
        lines.append(
            f"Heating: rise from {heating['initial_rise_c']:g} °C, limit {heating['limit_c']:g} °C, time constant "
            f"{heating['time_constant_min']:g} min, season and air factor {heating['factor']:g}"
        )
    if banker := sheet["banker"]:
        where = ", ".join(f"{a:.0f}–{b:.0f} m" for a, b in banker["stretches_m"])
        lines.append(f"Banker:  {banker['count']} × {banker['locomotive']} over {where}")
    return lines


def _margin_words(margins: dict[str, Any]) -> str:
    if not margins["on_by_default"]:
        return "none, unless asked for with --margins standard"
    words = (
        "{speed_kmh:g} km/h under a limit, from {limit_before_m:g} m before it to {limit_after_m:g} m after; "
        "{no_change_m:g} m around a no-change place; {heating_c:g} °C of heating"
    ) + "; {approach_kmh:g} km/h over the last {approach_m:g} m" * bool(margins["approach_m"])
    return words.format(**margins)


def _brake_words(sheet: dict[str, Any]) -> str:
    brakes, electric = sheet["brakes"], sheet["electric_brake"]
    words = [f"braking ratio {brakes['braking_ratio']:.2f}" if brakes["braking_ratio"] else "constant force"]
    words.append("can hold a speed" if brakes["holds_speed"] else "applied and released in cycles")
    for key, text in (
        ("max_deceleration_m_s2", "at most {:g} m/s²"),
        ("preparation_s", "preparation {:g} s"),
        ("recharge_s", "recharge {:g} s"),
        ("release_to_power_s", "release to power {:g} s"),
        ("power_to_brake_s", "power to brake {:g} s"),
        ("release_s", "release over {:g} s"),
        ("longest_step_s", "one step for {:g} s at most"),
        ("locomotive_brake_kn", "the locomotive's own {:.0f} kN"),
        ("min_release_speed_kmh", "no release under {:g} km/h"),
    ):
        if brakes[key]:
            words.append(text.format(brakes[key]))
    if electric:
        kind = "regenerative" if max(electric["power_kw"]) > 0 else "rheostatic"
        return ", ".join(words) + f"; {kind} brake" + " (estimated)" * electric["estimated"]
    return ", ".join(words) + "; no electric brake"
