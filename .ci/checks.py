"""The checks of .ci/run that need more than a line of shell: `checks.py no-skips|wheel|installed FILE`."""

import importlib
import json
import subprocess
import sys
import zipfile
from pathlib import Path
from xml.etree import ElementTree

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("api", "common", "models", "planner", "routes", "solvers")


def no_skips(report: Path) -> list[str]:
    cases = list(ElementTree.parse(report).iter("testcase"))
    skipped = [case for case in cases if case.find("skipped") is not None]
    return [f"skipped: {case.get('classname')}.{case.get('name')}" for case in skipped] if cases else ["no test ran"]


def wheel(path: Path) -> list[str]:
    """The wheel holds every tracked file of the six packages, and claims no other top-level name."""
    tracked = subprocess.check_output(["git", "ls-files", "-z", *PACKAGES], cwd=ROOT, text=True).split("\0")[:-1]
    with zipfile.ZipFile(path) as archive:
        held = set(archive.namelist())
    faults = [f"not in the wheel: {name}" for name in tracked if f"coastpoint/{name}" not in held]
    allowed = (*(f"coastpoint/{package}/" for package in PACKAGES), "coastpoint-")
    faults += [f"should not be in the wheel: {name}" for name in sorted(held) if not name.startswith(allowed)]
    return faults if any(name.endswith("/LICENSE") for name in held) else [*faults, "the wheel has no licence"]


def installed(card: Path) -> list[str]:
    """Every module imports with the declared dependencies alone, and the example's card keeps its time."""
    home = Path(importlib.import_module("coastpoint.planner").__path__[0]).parent
    if not home.resolve().is_relative_to(Path(sys.prefix).resolve()):
        return [f"coastpoint was imported from {home}, not from the install"]
    for file in sorted(home.rglob("*.py")):
        parts = file.relative_to(home.parent).with_suffix("").parts
        importlib.import_module(".".join(parts).removesuffix(".__init__"))
    summary = json.loads(card.read_text())["summary"]
    on_time = abs(summary["time_s"] - summary["scheduled_time_s"]) <= 1
    return [] if on_time and 0 < summary["energy_kwh"] < summary["fastest_kwh"] else [f"a wrong card: {summary}"]


if __name__ == "__main__":
    check = {"no-skips": no_skips, "wheel": wheel, "installed": installed}[sys.argv[1]]
    sys.exit("\n".join(check(Path(sys.argv[2]))) or 0)
