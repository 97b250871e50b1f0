"""The reference runs. Each ideal is a fine-grid optimum that takes no account of how often the regime changes."""

from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"
TEXTBOOK_LINE = ROOT / "planner" / "examples" / "textbook-line.csv"
VL10 = ROOT / "planner" / "examples" / "vl10-3150t.toml"
VIRM6 = DATA / "ttobench" / "trains" / "NL_Intercity_VIRM6.json"
REAL_LINE = DATA / "lines" / "voynovka-koksharovsky"


class Row(NamedTuple):
    name: str
    line: Path
    train: Path
    time_s: float
    ideal_kwh: float


def _track(name: str, time_s: float, ideal_kwh: float) -> Row:
    return Row(name, DATA / "ttobench" / "tracks" / f"{name}.json", VIRM6, time_s, ideal_kwh)


STEPLESS = [
    _track("00_var_speed_limit_100", 1541, 371.44),
    _track("CH_Fribourg_Bern", 1250, 92.30),
    _track("00_var_gradient_minusplus_6", 1475, 384.02),
    _track("00_var_gradient_plus_10", 1495, 497.69),
    _track("CH_StGallen_Wil", 1140, 75.58),
    _track("00_reference", 1700, 382.01),
    _track("CN_Songjiazhuang_Yizhuang", 1740, 193.54),
]
BUNDLED = [
    Row("textbook line", TEXTBOOK_LINE, VL10, 1200, 1001.3),
    Row("textbook line", TEXTBOOK_LINE, VL10, 1145, 1074.2),
]
LONG = Row("200 km line", REAL_LINE / "line.csv", VL10, 10800, 5566.2)


def available() -> list[Row]:
    if DATA.is_dir():
        return [*STEPLESS, *BUNDLED, LONG]
    print("Without ../shared, the 200 km line and the TTOBench rows are skipped.")
    return BUNDLED


MASSES_T = (2500, 6300, 8000)  # for which the real line's depot issued its card


def write_2es6(folder: Path) -> Path:
    train = folder / "2es6.toml"
    train.write_text(
        f"locomotive = {{ tables = '{DATA / 'locomotives' / 'electric'}', class = '2ES6' }}\n"
        "consist_mass_t = 6300\nwagons = [{ type = 'gondola', axle_load_t = 22 }]\n",
        "utf-8",
    )
    return train
