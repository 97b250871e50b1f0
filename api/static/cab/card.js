// "Card only": the printed card's row for where the train is. It plans nothing. All that it adds is to hold the row
// back where following it would be wrong.

import { clamp, indexAt, interpolate } from "./geometry.js";

const UNCERTAIN_M = 100;
const AT_STOP_M = 100;
const WINDOW_S = 4; // over which the speed's trend is taken
const BRAKING_M_S2 = 0.08; // slowing this much more than the card does
const RETURN_S = 8;
const NOTICE_S = 20; // the row is held back this long before braking for what the card does not know
const LOOK_M = 8000;

const isBrake = (row) => row.regime.endsWith("brake");

function order(row) {
  const { regime, notch, effort_percent, brake_step, reduction_kpa, purpose, text } = row;
  const target_speed_kmh = Math.round(row.hold_kmh ?? row.between_kmh?.[1] ?? row.to_kmh);
  return { regime, notch, effort_percent, brake_step, reduction_kpa, purpose, text, target_speed_kmh };
}

export class CardOnly {
  #speeds = [];
  #calmSince = Infinity; // since when the driver has not been braking of his own accord

  constructor(bundle) {
    this.bundle = bundle;
    this.starts = bundle.rows.map((row) => [row.from_m]);
  }

  // The card's own acceleration at a place.
  acceleration(position) {
    const { trace } = this.bundle;
    const i = Math.min(indexAt(trace, position), trace.length - 2);
    const [[, t0, v0], [, t1, v1]] = [trace[i], trace[i + 1]];
    return t1 > t0 ? (v1 - v0) / 3.6 / (t1 - t0) : 0;
  }

  // Every location comes here, live or not, so that the driver's braking is known when the network goes.
  observe(time, { position, speed, reckoned }) {
    this.#speeds = [...this.#speeds.filter(([at]) => at > time - 2 * WINDOW_S && at < time), [time, speed, position]];
    const [then, before, there] = this.#speeds.findLast(([at]) => at <= time - WINDOW_S) ?? [];
    if (then === undefined) return void (this.#calmSince = Infinity);
    const trend = (speed - before) / (time - then);
    const planned = Math.min(this.acceleration(position), this.acceleration(there), 0);
    const stop = this.#stopAt(position);
    if (speed === 0 && stop) this.#calmSince = -Infinity;
    else if (speed === 0 || (!reckoned && trend < planned - BRAKING_M_S2)) this.#calmSince = Infinity;
    else if (!reckoned && trend > planned - BRAKING_M_S2 / 2) this.#calmSince = Math.min(this.#calmSince, time);
  }

  #stopAt(position) {
    const { stations, length_m: length } = this.bundle.route;
    const ends = [{ name: "", position_m: 0, departure_s: 0 }, { name: "", position_m: length }];
    const stops = stations.filter((station) => station.stops || station.position_m < 1 || station.position_m > length - 1);
    return [...stops, ...ends].find((stop) => Math.abs(stop.position_m - position) < AT_STOP_M || (position < 0 && stop.position_m < 1));
  }

  // The lowest limit under the train, and the speed above which it should be braking for one that the card lacks.
  #limits(position, speed, uncertainty, { limits_kmh: limits, signals, stops_m: stops }) {
    const { route, brake_m_s2: brake } = this.bundle;
    const under = limits.slice(indexAt(limits, position - route.train_length_m - uncertainty), indexAt(limits, position + uncertainty) + 1);
    const planned = (at) => route.limits_kmh[indexAt(route.limits_kmh, at)][1];
    const news = [
      ...limits.filter(([at, limit]) => limit < planned(at + 1) - 0.5),
      ...signals,
      ...stops.filter((at) => !this.#stopAt(at)).map((at) => [at, 0]),
    ].filter(([at]) => at > position - uncertainty && at < position + LOOK_M);
    const room = (at) => Math.max(at - position - uncertainty - speed * NOTICE_S, 0);
    const curves = news.map(([at, limit]) => Math.sqrt(limit ** 2 + 2 * brake * room(at) * 3.6 ** 2));
    return [Math.min(...under.map(([, limit]) => limit)), Math.min(...curves)];
  }

  #rowAt(position, kmh) {
    const { rows } = this.bundle;
    const i = indexAt(this.starts, position);
    const { ends, to_kmh: end, from_kmh: start } = rows[i];
    const reached = ["speed", "either"].includes(ends) && (isBrake(rows[i]) || end < start ? kmh <= end : kmh >= end);
    return Math.min(i + (reached && !isBrake(rows[i + 1] ?? rows[i]) ? 1 : 0), rows.length - 1);
  }

  // In the shape of the service's advice. `time_s` is null until the trip's clock has started.
  advice(now, time_s, { position, speed, uncertainty, reckoned }, outlook) {
    const { route, rows, trace, reaction_s: reaction } = this.bundle;
    const known = { regime: null, accuracy_m: uncertainty, reckoned, time_s };
    if (uncertainty > UNCERTAIN_M) return { ...known, reason: "uncertain" };
    if (position > route.length_m + AT_STOP_M) return { ...known, reason: "off_line" };
    const [at, kmh] = [clamp(position, 0, route.length_m), speed * 3.6];
    const [limit, curve] = this.#limits(at, speed, uncertainty, outlook);
    const stop = speed === 0 && this.#stopAt(position);
    const delay = time_s == null ? null : stop?.departure_s != null ? Math.max(time_s - stop.departure_s, 0) : time_s - interpolate(trace, at);
    const ahead = route.stations.find((station) => station.position_m > (stop ? stop.position_m + 1 : at) && (station.stops || station.position_m > route.length_m - 1));
    const next_stop = ahead && { name: ahead.name, in_m: ahead.position_m - at, arrival_s: ahead.arrival_s + (delay ?? 0) };
    Object.assign(known, { position_m: at, speed_kmh: kmh, limit_kmh: limit, permitted_kmh: limit, delay_s: delay, next_stop });

    if (stop && stop.position_m > route.length_m - 1) return { ...known, reason: "arrived", station: stop.name, delay_s: null };
    if (stop) {
      const first = order(rows[indexAt(this.starts, stop.position_m + 20)]);
      const departure_in_s = time_s == null ? null : stop.departure_s - time_s;
      return { ...known, reason: "dwell", station: stop.name, departure_s: stop.departure_s, departure_in_s, next: first };
    }
    const i = this.#rowAt(at + speed * reaction, kmh);
    const [row, next] = [order(rows[i]), rows[i + 1]];
    if (!isBrake(row) && now - this.#calmSince < RETURN_S) return { ...known, reason: "driver" };
    if (!isBrake(row) && (kmh > curve - 2 || kmh > limit + 2 || (row.regime !== "coast" && row.target_speed_kmh > limit + 1 && kmh > limit - 3))) {
      return { ...known, reason: "restricted" };
    }
    const in_m = next && Math.max(next.from_m - at - speed * reaction, 0);
    return { ...known, ...row, next: next && rows[i].ends !== "stop" ? { ...order(next), in_m, in_s: in_m / Math.max(speed, 1) } : null };
  }

  // The card's rows and speeds, for the strip.
  get plan() {
    return { phases: this.bundle.rows, speeds_kmh: (this.curve ??= this.bundle.trace.map(([at, , speed]) => [at, speed])) };
  }
}
