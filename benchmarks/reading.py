"""How long the readers take: a log of a million rows in three forms, the real line, and files beyond the limits."""

import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from coastpoint.common.errors import InputError
from coastpoint.common.files import Column, Source, limits, quantities, read_document, read_table
from coastpoint.planner.planning.run import TEXTBOOK_LINE
from coastpoint.routes.readers import read_line

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
ROWS = 1_000_000
COLUMNS = (
    Column("time", (), quantities.DURATION, "s"),
    Column("notch"),
    Column("position", (), quantities.LENGTH),
    Column("speed", (), quantities.SPEED),
    Column("voltage", (), quantities.VOLTAGE),
    Column("current", (), quantities.CURRENT),
)


def log(date: str | None, russian: bool = False) -> Source:
    def moment(i: int) -> str:
        return f"{i / 20:.2f}" if date is None else f"{date}{i // 72000:02}:{i // 1200 % 60:02}:{i % 1200 / 20:05.2f}"

    rows = (f"{moment(i)},P{i % 5},{i * 0.9:.2f},{i % 977 / 13:.2f},{3000 + i % 99},{i % 1500}\n" for i in range(ROWS))
    text = "time,notch,position_m,speed_kmh,voltage_v,current_a\n" + "".join(rows)
    return Source("log.csv", (text.replace(",", ";").replace(".", ",") if russian else text).encode())


def read_log(source: Source) -> None:
    table = read_table(source, COLUMNS)
    table.times("time")
    table.texts("notch")
    for column in COLUMNS[2:]:
        table.numbers(column.key)


def refusal(read: Callable[[Source], object]) -> Callable[[Source], None]:
    def refuse(source: Source) -> None:
        with suppress(InputError):
            read(source)
            raise SystemExit(f"{source.name} was not refused")

    return refuse


def measure(what: str, read: Callable[..., object], given: object) -> None:
    start_s = time.process_time()
    read(given)
    print(f"{what:<62}{time.process_time() - start_s:8.2f}")


def main() -> None:
    print(f"{'Reading':<62}{'CPU, s':>8}")
    measure("the example line, first call", read_line, TEXTBOOK_LINE)
    if DATA.is_dir():
        measure("the 200 km line from its folder", read_line, DATA / "lines" / "voynovka-koksharovsky")
        measure("the SFERA journey", read_line, DATA / "sfera" / "SFERA_G2B_Reply_JP_request_9232.xml")
    else:
        print("Without ../shared, the 200 km line and the SFERA journey are skipped.")
    measure("log of 1,000,000 rows and 6 columns, time in seconds", read_log, log(None))
    measure("the same with ISO time stamps", read_log, log("2024-03-01T"))
    measure("the same with semicolons, decimal commas and clock times", read_log, log("", russian=True))
    aliases = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(30))
    measure("refusing YAML aliases that multiply", refusal(read_document), Source("a.yaml", aliases.encode()))
    measure("refusing too many rows", refusal(read_line), Source("a.csv", b"0,0,80\n" * 2 * limits.ROWS))
    long_line = b"position_m,gradient_permille,speed_limit_kmh\n" + b"0,0,80\n" * (limits.ROWS - 1)
    measure("refusing a line of two million elements", refusal(read_line), Source("a.csv", long_line))


if __name__ == "__main__":
    main()
