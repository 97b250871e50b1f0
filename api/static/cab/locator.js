// Where the train is, worked out on the tablet for when there is no network. It follows routes/geometry/locator.py
// and kinematics.py rule for rule, which explain the rules. A test runs both on the same rides.

import { APART_M, apart, clamp, toPoint } from "./geometry.js";

const [SPREAD, MEMORY_S, LED_SPREAD, LED_SHARE] = [0.45, 20, 0.012, 0.08];
const [USUAL_ACCURACY_M, SIGMA_PER_ACCURACY, LEAST_SIGMA_M, WORST_ACCURACY_M] = [7.5, 2 / 3, 2, 150];
const [CORRIDOR_M, TRACK_SPACING_M, SPEED_SIGMA, PACE_SIGMA, PACE_BASE_S, DRIFT] = [25, 5, 0.3, 0.7, 1, 0.02];
const [GATE, GATE_M, GATE_M_S, HARDEST, DISPUTE_FIXES, OUTVOTED_S] = [4, 8, 1.5, 1.5, 3, 12];
const [STANDING_M_S, UNKNOWN_M_S, CATCH_UP_M_S, RESTART_M, SET_BACK_M, SET_BACK_S] = [0.3, 4, [3, 20], 500, 20, 10];
const [LOST_M, LOST_S, KNOWN_START_M] = [1000, 180, 500];

// One account of the antenna's position, speed and acceleration, with their covariance.
class Guess {
  constructor(x, sigma, speed, since) {
    Object.assign(this, { x, v: speed ?? 0, a: 0, since, fixes: 1 });
    Object.assign(this, { xx: sigma ** 2, vv: speed == null ? 900 : 4, aa: SPREAD ** 2, xv: 0, xa: 0, va: 0 });
  }

  advance(seconds, expected) {
    const count = Math.max(Math.ceil(seconds), 1);
    const dt = seconds / count;
    const spread = expected == null ? SPREAD : LED_SPREAD + LED_SHARE * Math.abs(expected);
    if (expected != null) {
      const shrink = Math.min(spread / Math.sqrt(this.aa), 1);
      [this.xa, this.va, this.aa] = [this.xa * shrink, this.va * shrink, spread ** 2];
    }
    const [half, fade] = [(dt * dt) / 2, Math.exp(-dt / MEMORY_S)];
    for (let i = 0; i < count; i++) {
      const a = Math.max(expected ?? this.a, -this.v / dt);
      [this.x, this.v, this.a] = [this.x + this.v * dt + a * half, this.v + a * dt, a * fade];
      const [xa, va] = [this.xa + dt * this.va + half * this.aa, this.va + dt * this.aa];
      const xv = this.xv + dt * this.vv + half * this.va;
      this.xx += dt * this.xv + half * this.xa + dt * xv + half * xa;
      [this.xv, this.vv] = [xv + dt * xa, this.vv + dt * this.va + dt * va];
      [this.xa, this.va, this.aa] = [xa * fade, va * fade, this.aa * fade ** 2 + spread ** 2 * (1 - fade ** 2)];
    }
  }

  update(surprise, variance, x, v, a) {
    const weight = surprise / variance;
    [this.x, this.v, this.a] = [this.x + x * weight, Math.max(this.v + v * weight, 0), this.a + a * weight];
    for (const [name, product] of Object.entries({ xx: x * x, xv: x * v, xa: x * a, vv: v * v, va: v * a, aa: a * a })) {
      this[name] -= product / variance;
    }
  }

  take(places, sigma) {
    const spread = Math.sqrt(this.xx + sigma ** 2);
    const cost = ({ position, off }) => ((position - this.x) / spread) ** 2 + (off / CORRIDOR_M) ** 2;
    const reachable = places.filter(({ position }) => Math.abs(position - this.x) <= GATE * spread + GATE_M);
    const [place] = reachable.sort((a, b) => cost(a) - cost(b));
    if (place) {
      this.update(place.position - this.x, spread ** 2, this.xx, this.xv, this.xa);
      this.fixes++;
    }
    return place;
  }

  seeSpeed(speed, sigma) {
    const believed = Math.abs(speed - this.v) <= GATE * Math.sqrt(this.vv + sigma ** 2) + GATE_M_S;
    if (believed) this.update(speed - this.v, this.vv + sigma ** 2, this.xv, this.vv, this.va);
    return believed;
  }
}

export class Locator {
  constructor(track, antenna = 0, near = 0) {
    Object.assign(this, { track, antenna, near: near - antenna, time: -Infinity, location: null, guess: null, rival: null });
    Object.assign(this, { shown: 0, short: 0, floor: 0, scatter: 0, last: null, frozen: false, pace: [-Infinity, null, NaN] });
  }

  // { position, speed, uncertainty, reckoned } in SI units, or null until a fix has lain on the track.
  locate(time, { latitude, longitude, accuracy, speed, expected }) {
    if (time <= this.time) return this.location;
    const dt = time - this.time;
    [this.time, accuracy] = [time, accuracy || USUAL_ACCURACY_M];
    let point = null;
    if (latitude != null) {
      if (this.isFrozen(`${latitude} ${longitude}`, speed, dt) || accuracy > WORST_ACCURACY_M) speed = null;
      else point = toPoint(latitude, longitude);
    }
    if (this.guess && (dt > LOST_S || this.guess.xx > (LOST_M / 3) ** 2)) [this.near, this.guess, this.rival] = [this.guess.x, null, null];
    for (const guess of [this.guess, this.rival]) guess?.advance(dt, !point && speed == null ? expected : null);

    const sigma = Math.max(accuracy * SIGMA_PER_ACCURACY, LEAST_SIGMA_M);
    const afresh = !this.guess;
    const seen = Boolean(point) && this.match(this.track.within(point, CORRIDOR_M + 3 * sigma), sigma, speed);
    const pace = point ? this.paced(point) : NaN;
    const { guess } = this;
    if (!guess) return (this.location &&= { ...this.location, uncertainty: LOST_M, reckoned: true });
    const [measured, doubt] = speed == null ? [seen ? NaN : pace, PACE_SIGMA] : [speed, SPEED_SIGMA];
    if (speed != null) this.rival?.seeSpeed(measured, doubt);
    const believed = guess.seeSpeed(measured, doubt);
    if (believed && !seen) guess.xx = (Math.sqrt(guess.xx) + DRIFT * guess.v * dt) ** 2;
    return (this.location = this.show(dt, afresh, seen, believed && measured < STANDING_M_S));
  }

  isFrozen(here, speed, dt) {
    if (here !== this.last) [this.last, this.frozen] = [here, false];
    else if (!this.frozen) {
      const least = this.guess ? this.guess.v - 3 * Math.sqrt(this.guess.vv) - HARDEST * dt : 0;
      this.frozen = Math.max(least, (speed ?? 0) - 1) > 1;
    }
    return this.frozen;
  }

  paced(point) {
    const [then, there, last] = this.pace;
    const seconds = this.time - then;
    if (seconds < PACE_BASE_S - 0.05) return NaN;
    const pace = seconds <= 5 * PACE_BASE_S ? apart(point, there) / seconds : NaN;
    this.pace = [this.time, point, pace];
    return Math.abs(pace - last) <= HARDEST * seconds ? pace : NaN;
  }

  match(places, sigma, speed) {
    if (!places.length) return false;
    const slack = this.track.slack(places[0].position);
    const stray = Math.max(places[0].off - TRACK_SPACING_M - slack, 0);
    this.scatter += (stray - this.scatter) * (stray > this.scatter ? 0.5 : 0.1);
    sigma = Math.max(sigma, this.scatter);
    const begun = (place) => (place ? new Guess(place.position, sigma, speed, this.time) : null);
    let taken;
    if (!this.guess) {
      const away = ({ position }) => Math.abs(position - this.near);
      [taken] = places.sort((a, b) => away(a) - away(b));
      [this.guess, this.rival] = [begun(taken), away(taken) < KNOWN_START_M ? null : begun(places[1])];
    } else {
      const wide = this.guess.xx > APART_M ** 2;
      taken = this.guess.take(places, sigma);
      const others = places.filter((place) => place !== taken);
      if (taken && wide) [this.guess.fixes, this.rival] = [1, begun(others[0])];
      else {
        const won = this.rival?.take(others, sigma);
        if (!won) this.rival = taken ? null : begun(others[0]);
        else if (!taken && this.outvotes()) [taken, this.guess, this.rival] = [won, this.rival, null];
      }
    }
    if (taken) this.floor = 2.5 * sigma + slack / 2;
    return Boolean(taken);
  }

  outvotes() {
    const { guess, rival } = this;
    const settled = guess.fixes > rival.fixes && guess.fixes >= 2 * DISPUTE_FIXES;
    return rival.fixes >= DISPUTE_FIXES && (!settled || this.time - rival.since >= OUTVOTED_S);
  }

  show(dt, afresh, seen, still) {
    const { guess, rival, location } = this;
    const doubt = Math.sqrt(guess.vv);
    const speed = still || guess.v < clamp(1.5 * doubt, STANDING_M_S, 2) ? 0 : guess.v;
    const run = location ? ((speed + location.speed) / 2) * dt : 0;
    const lag = guess.x - this.shown - run;
    this.short = seen && speed < 1 && lag < -SET_BACK_M ? this.short + dt : 0;
    const lost = afresh && (!location || dt > LOST_S);
    if (lost || (seen && Math.abs(lag) > RESTART_M) || this.short >= SET_BACK_S) this.shown = guess.x;
    else if (run || lag > this.floor / 2) {
      const most = Math.min(CATCH_UP_M_S[0] + Math.abs(lag), CATCH_UP_M_S[1]) * dt;
      this.shown += Math.max(run + clamp(lag, -most, most), 0);
    }
    let uncertainty = Math.max(3 * Math.sqrt(guess.xx), this.floor) + Math.abs(guess.x - this.shown);
    if (doubt > UNKNOWN_M_S) uncertainty = Math.max(uncertainty, 30 * doubt);
    if (rival && (rival.fixes >= DISPUTE_FIXES || guess.fixes < DISPUTE_FIXES)) uncertainty += Math.abs(rival.x - guess.x);
    return { position: this.shown + this.antenna, speed, uncertainty: Math.min(uncertainty, LOST_M), reckoned: !seen };
  }
}
