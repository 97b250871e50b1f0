// The panels of the cab display.

import { byId, clock, duration, setText } from "../dom.js";
import { chime, chosen } from "./controls.js";
import { showNotices } from "./notices.js";
import { drawAhead } from "./strip.js";
import { decimal, distance, inLanguage, place, reduction, setting, span, speed } from "./text.js";
import { say } from "./words.js";

const ANNOUNCE_S = 10;
const COUNTDOWN_S = 60;
const ON_TIME_S = 10;
const NONE = "–";

const ICONS = {
  traction: "m4 12 8-8 8 8M4 21l8-8 8 8",
  hold: "M4 8h16M4 16h16",
  coast: "M2 12h2m4 0h2m4 0h8m-7-7 7 7-7 7",
  electric_brake: "m4 13 8 8 8-8M14 2l-4 6h4l-2 5",
  air_brake: "m4 3 8 8 8-8M4 12l8 8 8-8",
  release: "M12 7a5 5 0 1 0 0 10 5 5 0 0 0 0-10M4 5a11 11 0 0 0 0 14M20 5a11 11 0 0 1 0 14",
  wait: "M8 5v14m8-14v14",
  ended: "m4 13 5 6L20 5",
  no_advice: "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18M6 18 18 6",
};

let sounded = null;
let drawn = null;

const isStop = (order) => order.regime?.endsWith("brake") && order.target_speed_kmh === 0;
const titleOf = (order) => (order.release ? "release" : order.regime);
const isWaiting = (advice) => ["dwell", "held"].includes(advice.reason);

// Checked against the limit once more, and rounded down.
function advisedSpeed({ regime, target_speed_kmh: target, limit_kmh: limit }) {
  return regime && target != null ? Math.floor(Math.min(target, limit ?? target) + 1e-6) : null;
}

// What stands beside the regime's name: the notch, the share of effort, the brake's step or the speed to hold.
function figure(order, { notches }) {
  if (order.release) return "";
  return order.regime === "hold" ? String(advisedSpeed(order) ?? "") : setting(order, notches);
}

function detail(advice) {
  if (advice.text) return inLanguage(advice.text);
  const purpose = say(`for_${advice.purpose}`);
  const target = advisedSpeed(advice);
  const depth = advice.regime === "air_brake" && advice.reduction_kpa && reduction(advice.reduction_kpa);
  if (advice.purpose === "depart") return purpose;
  if (advice.release) return say("then", say(advice.regime).toLowerCase());
  if (isStop(advice)) return [advice.purpose === "signal" ? purpose : say("for_stop"), depth].filter(Boolean).join(" · ");
  const phrase = { traction: "up_to", hold: "keep", coast: "power_off", air_brake: "release_at", electric_brake: "down_to" }[advice.regime];
  // On a climb even full power loses speed, and "up to" would then mislead.
  const word = phrase === "up_to" && target < advice.speed_kmh - 1 ? "falling_to" : phrase;
  return [depth, target != null && say(word, speed(target)), advice.purpose !== "stop" && purpose].filter(Boolean).join(" · ");
}

// The time of day at a moment of the trip, if that is known.
function timeOfDay(trip, time_s) {
  const [start, departure] = [trip.bundle.route.start_clock_s, trip.kept.departure];
  if (departure != null) return clock(departure + time_s - 60 * new Date().getTimezoneOffset());
  return start == null ? null : clock(start + time_s);
}

function explanation(trip, advice) {
  if (advice.reason === "arrived" && advice.station) return advice.station;
  if (!isWaiting(advice)) return say(advice.reason?.startsWith("gps_") ? advice.reason : `why_${advice.reason}`);
  if (!(advice.departure_in_s > 0)) return advice.reason === "held" ? say("why_held") : say("depart");
  const at = timeOfDay(trip, advice.departure_s ?? advice.time_s + advice.departure_in_s);
  const left = duration(advice.departure_in_s);
  return at ? `${say("departure_at", at)} · ${say("away", left)}` : say("departure_in", left);
}

function showNow(trip, { state, advice }) {
  const title = titleOf(advice) ?? (isWaiting(advice) ? "wait" : advice.reason === "arrived" ? "ended" : "no_advice");
  byId("now").dataset.regime = byId("speeds").dataset.regime = advice.regime ?? "";
  byId("now-icon").setAttribute("d", ICONS[title]);
  setText("mode", state === "card" ? say("card_only") : "");
  setText("regime", say(title));
  setText("notch", advice.regime ? figure(advice, trip.bundle) : "");
  setText("detail", advice.regime ? detail(advice) : explanation(trip, advice));
  const sound = advice.regime ? `${title} ${advice.notch} ${advice.brake_step}` : null;
  if (sound !== sounded) chime(sound === null ? "end" : "order");
  sounded = sound;
}

function showNext(trip, { state, age, advice }) {
  // Before the first fix the card already says how the trip begins.
  const next = advice.next ?? (state === "none" && !trip.advice?.time_s && trip.bundle?.rows[0]);
  const first = Boolean(next) && (isWaiting(advice) || !advice.next);
  // Between fixes the countdown runs on by itself, but not on stale data.
  const counting = Boolean(next) && !first && (state === "live" || state === "card");
  const passed = Math.floor(age ?? 0);
  const left = counting ? next.in_s - passed : Infinity;
  byId("next").dataset.regime = next?.regime ?? "";
  byId("next").classList.toggle("soon", left <= ANNOUNCE_S);
  byId("next-icon").setAttribute("d", next ? ICONS[titleOf(next)] : "");
  const more = next && (isStop(next) ? say("for_stop") : figure(next, trip.bundle));
  setText("next-label", say(first ? "first" : "next"));
  setText("next-regime", next ? `${say(titleOf(next))} ${more}`.trim() : NONE);
  setText("next-distance", counting ? distance(next.in_m - (advice.speed_kmh / 3.6) * passed) : "");
  setText("next-time", counting ? span(left) : "");
  byId("countdown").style.width = `${counting ? Math.min(Math.max(left, 0) / COUNTDOWN_S, 1) * 100 : 0}%`;
}

function showSpeeds(route, advice) {
  const { speed_kmh: speed, limit_kmh: limit, permitted_kmh: permitted } = advice;
  const target = advisedSpeed(advice);
  setText("speed", speed == null ? NONE : decimal(speed, 0));
  byId("speed").classList.toggle("fast", speed >= 99.5);
  setText("target", String(target ?? NONE));
  setText("limit", limit == null ? NONE : String(Math.floor(limit + 1e-6)));
  const scale = 1.1 * (route?.limits_kmh ?? []).reduce((most, [, value]) => Math.max(most, value), 10);
  for (const [name, value] of Object.entries({ speed, limit, permitted, target })) {
    const mark = byId(`gauge-${name}`);
    mark.hidden = value == null;
    mark.style.setProperty("--at", `${Math.min(value / scale, 1) * 100}%`);
  }
}

function showTiming({ delay_s: delay }) {
  const sign = Math.round(Math.abs(delay)) === 0 ? "" : delay > 0 ? "+" : "−";
  setText("delay", delay == null ? NONE : sign + duration(delay));
  setText("delay-word", delay == null ? "" : say(Math.abs(delay) < ON_TIME_S ? "on_time" : delay > 0 ? "late" : "early"));
}

function showHeader(trip, { position_m: position, accuracy_m: accuracy, next_stop: stop, time_s: time, reason }) {
  const { bundle } = trip;
  setText("train", bundle?.name ?? "");
  setText("km", position == null ? "" : place(bundle.route, position));
  setText("accuracy", accuracy == null || reason === "arrived" ? "" : `± ${distance(Math.ceil(accuracy / 10) * 10)}`);
  byId("gps").hidden = !bundle?.track || bundle.simulated;
  byId("gps").setAttribute("aria-pressed", trip.sensor.on);
  const ahead = stop && reason !== "arrived";
  const at = ahead && timeOfDay(trip, stop.arrival_s);
  const due = ahead && (at ? say("due_at", at) : span(stop.arrival_s - (time ?? 0)));
  const start = bundle && position == null && !trip.advice?.time_s && timeOfDay(trip, 0);
  setText("stop-name", ahead ? `■ ${stop.name || say("stop")}` : (bundle?.route.name ?? ""));
  setText("stop-when", ahead ? `${say("away", distance(stop.in_m))} · ${due}` : start ? say("departure_at", start) : "");
}

function showAhead(trip, { state, advice }) {
  const { bundle, kept } = trip;
  const head = advice.position_m ?? null;
  const plan = head !== null && (advice.regime || advice.next) ? (state === "card" ? trip.card.plan.phases : trip.plan) : null;
  const view = { centre: head ?? trip.location?.position ?? trip.advice?.position_m ?? 0, head, speed: advice.speed_kmh ?? 0, doubt: advice.accuracy_m ?? 0 };
  const scene = [bundle, kept.outlook, plan, ...Object.values(view), chosen.lang, chosen.places, innerWidth, byId("ahead").clientHeight];
  if (!bundle || scene.every((part, i) => part === drawn?.[i])) return;
  drawn = scene;
  drawAhead(byId("ahead"), bundle, kept.outlook, plan && (state === "card" ? trip.card.plan : plan), view);
}

export function showTrip(trip) {
  const view = trip.present();
  document.body.dataset.state = view.state;
  showHeader(trip, view.advice);
  showNow(trip, view);
  showNext(trip, view);
  showSpeeds(trip.bundle?.route, view.advice);
  showTiming(view.advice);
  showNotices(trip, view);
  showAhead(trip, view);
}
