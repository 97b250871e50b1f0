"""Where a trip stands, and how it gets from one state to the next."""

from typing import NamedTuple

from .messages import State

READY: tuple[State, ...] = ("waiting", "dwelling")  # standing where the train is meant to, and free to go in time


class Signs(NamedTuple):
    """What a fix shows."""

    standing: bool
    at_stop: bool  # near enough to the next stop, or at a halt that was advised
    past_stop: bool
    at_end: bool  # that stop is the last, or a run that ends on the move has reached its end
    may_leave: bool  # any dwell is over
    can_start: bool  # from rest, here
    overruled: bool  # by the driver, a signal at danger, or a position too rough to advise on


def following(state: State, signs: Signs) -> State:
    if state == "arrived":
        return state
    if not signs.standing:
        return "arrived" if signs.at_end else "withdrawn" if signs.overruled else "running"
    if state == "overrun":  # it is shown for as long as the dwell lasts
        return state if not signs.may_leave else "arrived" if signs.at_end else "dwelling"
    if state in READY:
        return "stalled" if signs.may_leave and not signs.can_start else state
    if signs.past_stop:
        return "overrun"
    if signs.at_stop and signs.at_end:
        return "arrived"
    if not signs.can_start and (state == "stalled" or not signs.at_stop):
        return "stalled"
    return "dwelling" if signs.at_stop else "withdrawn"
