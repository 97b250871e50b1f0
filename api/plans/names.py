"""A plan's name: its stations, train, mass and time, and whatever else sets it apart."""

import re
from collections.abc import Mapping
from typing import Any

LONGEST_PART = 60
_MASS_IN_NAME = re.compile(r"[\s,+]*(?:with|с|з)?\s*[\d ,.]+\s?[tт]$")


def without_mass(train: str) -> str:
    """A train's name may end in its file's mass, which need not be the card's."""
    return _MASS_IN_NAME.sub("", train) or train


def hours_and_minutes(time_s: float) -> str:
    minutes, seconds = divmod(round(time_s), 60)
    return f"{minutes // 60}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")


def title(facts: Mapping[str, Any], options: Mapping[str, Any]) -> str:
    start, end, train = (str(facts.get(key) or "")[:LONGEST_PART] for key in ("from_station", "to_station", "train"))
    parts = [
        f"{start} → {end}",
        without_mass(train),
        f"{facts['mass_t']:.0f} t" if facts.get("mass_t") else "",
        hours_and_minutes(facts["time_s"]) if facts.get("time_s") else "",
        "non-stop" if options.get("non_stop") else "",
        "casadi" if options.get("method") == "casadi" else "",
    ]
    return " · ".join(filter(None, parts)) + (f" ({facts['copy']})" if facts.get("copy") else "")
