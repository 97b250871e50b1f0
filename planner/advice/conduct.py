"""Who has the train: the advice, or the driver."""

from dataclasses import dataclass

from .messages import Reason, State

FREE_RUN_S = 15.0  # after his own braking, a driver who has run on for this long wants advice again
POWER_AFTER_S = 4.0  # and so does one who has taken power this long after it
STILL_BRAKING_S = 4.0


@dataclass
class Conduct:
    state: State = "waiting"
    standing: bool = True
    withdrawn: Reason | None = None  # why there was no advice at the last fix, on the move
    signal_m: float | None = None  # the signal at danger that it is withdrawn for
    halt_advised: bool = False  # the present application was ordered to bring the train to rest
    unhurried: float = 0.3  # the price of time before a signal at danger came
    searched: bool = False  # the programme has been fitted to the trip as it now is


def drives_himself(t: float, braked_s: float, pulled_s: float) -> bool:
    """Given when he was last seen to brake or stand unadvised, and to be under power."""
    return t - braked_s < (POWER_AFTER_S if pulled_s > braked_s + 1 else FREE_RUN_S)
