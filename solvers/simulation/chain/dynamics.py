"""Moves each vehicle under its own forces and those of its two couplers, by the symplectic Euler rule."""

import math

import numpy as np

from ....common.units import KMH, Array
from ...jit import kernel, part
from . import layout as at
from .layout import Chain, Commands, Gear, Motion, Record, Road

STABLE_SHARE = 0.6  # of the longest step that the stiffest coupler allows
CREEP_M_S = 0.05  # friction fades to nothing below this speed, so that it never drives a vehicle backwards
STANDING_M_S = 0.1
HEEDED_M_S = 1.5 * KMH  # a driver corrects only a greater difference from the expected speed,
CORRECTING_S = 30.0  # and makes it up in about this time
STALLED_S = 120.0
HANDLE_TICKS = 512  # that are remembered: longer than any delay along a train


def step_s(chain: Chain) -> float:
    """The time step: a whole share of a tick."""
    longest = STABLE_SHARE * math.sqrt(float(chain.inertia.min()) / chain.gear.solid)
    return at.TICK_S / math.ceil(at.TICK_S / longest)


@part
def gear_force(gear: Gear, stretch: float, before: float, moved: float) -> float:
    """The draft gear's force after a move from a state in which it was `before`."""
    side = 1.0 if stretch > 0 else -1.0
    pressed = max(side * stretch - gear.half_slack, 0.0)
    within, beyond = min(pressed, gear.travel), max(pressed - gear.travel, 0.0)
    most = min(gear.preload + gear.loading * within, gear.solid * within) + gear.solid * beyond
    least = gear.unloading * within + gear.solid * beyond
    return side * min(max(side * (before + gear.solid * moved), least), most)


@part
def _tick(chain: Chain, motion: Motion, work: Array, steps: int, dt: float) -> float:
    """Returns the way run. `work` holds what is given, and takes the forces' sums and extremes."""
    gear, v, stretch, gripped, count = chain.gear, motion.speed, motion.stretch, motion.gripped, len(motion.speed)
    pull, friction, force, summed, highest, lowest = work[0], work[1], work[2], work[3], work[4], work[5]
    run_m = 0.0
    for _ in range(steps):
        for j in range(count - 1):
            parting = v[j] - v[j + 1]
            stretch[j] += parting * dt
            gripped[j] = gear_force(gear, stretch[j], gripped[j], parting * dt)
        for j in range(count - 1):
            damped = gear.damping * (v[j] - v[j + 1]) if abs(stretch[j]) > gear.half_slack else 0.0
            force[j + 1] = gripped[j] + damped + gear.in_slack * min(max(stretch[j], -gear.half_slack), gear.half_slack)
        for j in range(count - 1):
            summed[j] += force[j + 1]
            highest[j], lowest[j] = max(highest[j], force[j + 1]), min(lowest[j], force[j + 1])
        run_m += v[0] * dt
        for i in range(count):
            held = friction[i] * min(max(v[i] * (1 / CREEP_M_S), -1.0), 1.0)
            v[i] += (pull[i] - held + force[i] - force[i + 1]) * work[6, i]
    return run_m


@kernel
def _drive(
    chain: Chain, road: Road, commands: Commands, motion: Motion, record: Record, dt: float, until_s: float
) -> bool:
    count, steps, head, v = len(chain.inertia), round(at.TICK_S / dt), motion.head, motion.speed
    work, cylinder, handles = np.zeros((7, count + 1)), np.zeros(count), np.zeros(HANDLE_TICKS)
    means, sums, total = np.zeros((at.MEAN_TICKS, count - 1)), np.zeros(count - 1), 0.0
    for i in range(count):
        work[6, i], total = dt / chain.inertia[i], total + chain.inertia[i]
    index, tick, own, moved_at, starting = 0, 0, 0.0, head[at.TIME], v[0] < STANDING_M_S
    while head[at.TIME] < until_s - 1e-9:
        while index < len(commands) - 1 and commands[index].to_m <= head[at.PLACE]:
            index += 1
        command, mean = commands[index], 0.0
        for i in range(count):
            mean += v[i] * chain.inertia[i] / total
        starting = starting and mean < 5 * STANDING_M_S
        if command.halts and mean < STANDING_M_S and not starting:
            return True
        if not command.halts and head[at.PLACE] >= command.to_m:
            return True
        moved_at = head[at.TIME] if mean > STANDING_M_S else moved_at
        if head[at.TIME] > moved_at + STALLED_S:
            return False

        wanted, lacking = command.motor, command.speed - mean
        if command.speed >= 0 and command.air == 0 and abs(lacking) > HEEDED_M_S and (lacking > 0 or wanted != 0):
            wanted += total * (lacking - math.copysign(HEEDED_M_S, lacking)) / CORRECTING_S
            wanted = min(wanted, max(command.motor, command.rate * CORRECTING_S / 3))
        most = command.rate * at.TICK_S
        head[at.EFFORT] += min(max(wanted - head[at.EFFORT], -most), most)
        own += min(max(command.own - own, -most), most)
        handles[tick % HANDLE_TICKS] = command.air
        for i in range(count):
            lag = int(chain.delay_s[i] / at.TICK_S)
            handle = handles[(tick - lag) % HANDLE_TICKS] if tick >= lag else 0.0
            if handle > cylinder[i]:
                cylinder[i] = min(cylinder[i] + handle * at.TICK_S / chain.fill_s, handle)
            else:
                cylinder[i] = max(cylinder[i] - at.TICK_S / chain.release_s * work[4, count], handle)
            cell = int(
                (head[at.PLACE] + mean * at.TICK_S / 2 - chain.behind_m[i] - road.from_m) * (1 / at.TRACK_STEP_M)
            )
            slope = road.slopes[min(max(cell, 0), len(road.slopes) - 1)]
            pull = chain.motors[i] * head[at.EFFORT] - chain.weight[i] * slope
            drag = chain.davis[i, 0] + abs(v[i]) * (chain.davis[i, 1] + abs(v[i]) * chain.davis[i, 2])
            drag += chain.shoes[i] * cylinder[i] * command.service + chain.motors[i] * (own + command.drag)
            # At a start on a climb the brakes let go only as the wagons are drawn.
            work[0, i] = max(pull, 0.0) if starting and v[i] <= 0 and not chain.motors[i] else pull
            work[1, i] = drag
            work[3, i] = work[4, i] = work[5, i] = 0.0
            head[at.WORK] += max(head[at.EFFORT], 0.0) * chain.motors[i] * v[i] * at.TICK_S
        if command.air:
            work[4, count] = command.air  # the depth from which a release begins
        head[at.PLACE] += _tick(chain, motion, work, steps, dt)
        head[at.TIME] += at.TICK_S

        place = min(max(int((head[at.PLACE] - record.from_m) / record.bin_m), 0), len(record.tension) - 1)
        for j in range(count - 1):
            latest = work[3, j] / steps / at.MEAN_TICKS
            sums[j] += latest - means[tick % at.MEAN_TICKS, j]
            means[tick % at.MEAN_TICKS, j] = latest
            record.tension[place, j] = max(record.tension[place, j], sums[j])
            record.compression[place, j] = max(record.compression[place, j], -sums[j])
            if work[4, j] > record.sharpest[j, 0]:
                record.sharpest[j, 0], record.sharpest[j, 1] = work[4, j], head[at.TIME]
            if -work[5, j] > record.sharpest[j, 2]:
                record.sharpest[j, 2], record.sharpest[j, 3] = -work[5, j], head[at.TIME]
        tick += 1
    return True


def drive(
    chain: Chain,
    road: Road,
    commands: Commands,
    motion: Motion,
    record: Record,
    until_s: float = math.inf,
    dt: float | None = None,
) -> bool:
    """To the last command's end, to a stand under a command that halts, or to a time. False: the train stalled."""
    return _drive(chain, road, commands, motion, record, dt or step_s(chain), until_s)


def setting_off(chain: Chain, at_m: float, speed_m_s: float, forces_n: Array | None = None) -> Motion:
    """All vehicles at one speed, with the couplers in the middle of their slack or else carrying given forces."""
    gear, count = chain.gear, len(chain.inertia)
    forces = np.zeros(count - 1) if forces_n is None else forces_n
    most = gear.preload + gear.loading * gear.travel
    pressed = np.clip(abs(forces) - gear.preload, 0, most - gear.preload) / gear.loading
    pressed = (
        np.maximum(pressed, np.minimum(abs(forces), most) / gear.solid) + np.maximum(abs(forces) - most, 0) / gear.solid
    )
    stretch = np.sign(forces) * (gear.half_slack + pressed)
    return Motion(np.full(count, float(speed_m_s)), stretch, forces.astype(float), np.array([at_m, 0.0, 0.0, 0.0]))


def blank_record(chain: Chain, from_m: float, to_m: float, bin_m: float) -> Record:
    shape = (max(math.ceil((to_m - from_m) / bin_m), 1), len(chain.inertia) - 1)
    return Record(np.zeros(shape), np.zeros(shape), np.zeros((shape[1], 4)), float(bin_m), float(from_m))


def steady_forces(chain: Chain, road: Road, at_m: float, speed_m_s: float, motor_n: float) -> Array:
    """What each coupler would carry if the train were rigid."""
    cells = ((at_m - chain.behind_m - road.from_m) / at.TRACK_STEP_M).astype(int).clip(0, len(road.slopes) - 1)
    outer = chain.motors * motor_n - chain.weight * road.slopes[cells] - chain.davis @ speed_m_s ** np.arange(3)
    return np.cumsum(outer - chain.inertia * outer.sum() / chain.inertia.sum())[:-1]
