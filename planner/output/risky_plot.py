"""The snatch of a change of regime along a line, under its profile."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from ...common.units import Array
from ...routes.line import Line
from .figures import drawing


def risky_plot(line: Line, x: Array, snatch_kn: Array, spans: Sequence[tuple[float, float]], risky_kn: float) -> Figure:
    with drawing():
        figure = Figure((11.7, 6), layout="constrained")
        profile, snatch = figure.subplots(2, sharex=True)
        profile.plot(x, np.cumsum(line.gradient.at(x) * np.diff(x, prepend=0)), color="#111111", linewidth=1)
        snatch.plot(x, snatch_kn, color="#174a9c", linewidth=0.8)
        snatch.axhline(risky_kn, color="#b3151b", linewidth=0.8, linestyle="--")
        for from_m, to_m in spans:
            for axes in (profile, snatch):
                axes.axvspan(from_m, to_m, color="#b3151b", alpha=0.25, linewidth=0)
        marked = [(mark.from_m + mark.to_m) / 2 for mark in line.marks if mark.kind == "no_change"]
        if marked:
            profile.plot(marked, [0.96] * len(marked), "kv", transform=profile.get_xaxis_transform(), label="marked")
            profile.legend(loc="lower left")
        profile.set(title=f"{line.name}: risky places for the head of the train", ylabel="height, m")
        snatch.set(xlabel="km", ylabel="snatch beyond that on the level, kN", xlim=(0, line.length_m))
        snatch.xaxis.set_major_formatter(FuncFormatter(lambda at_m, _: f"{line.chainage.km(at_m):.1f}"))
    return figure
