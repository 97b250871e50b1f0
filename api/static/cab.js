// The cab display. It keeps its own clock, so that advice ages and is withdrawn even when the service is gone.

import { drawAhead } from "./ahead.js";
import { chime, setUpControls } from "./controls.js";
import { byId, clock, duration, html, setText } from "./dom.js";
import { follow, stopwatch } from "./feed.js";
import { decimal, distance, say, setting, span } from "./words.js";

const STALE_S = 5;
const WITHDRAWN_S = 15;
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
  wait: "M8 5v14m8-14v14",
  ended: "m4 13 5 6L20 5",
  no_advice: "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18M6 18 18 6",
};

const trip = { route: null, outlook: null, advice: null, age: null, link: "connecting" };
let sounded = null;
let drawn = null;

// What may be shown now: old data first loses its standing, and then is not shown at all.
function present() {
  const { advice, link } = trip;
  if (link === "refused") return { state: "none", advice: { reason: "refused" } };
  if (!advice) return { state: "none", advice: { reason: link === "up" ? "no_fix" : "connecting" } };
  if (!trip.age || advice.reason === "arrived") return { state: "none", advice };
  const age = trip.age();
  if (age > WITHDRAWN_S) {
    const reason = advice.reason?.match(/_fix|off_line/) ? advice.reason : "withdrawn";
    return { state: "withdrawn", age, advice: { reason } };
  }
  return { state: age > STALE_S ? "stale" : "live", age, advice };
}

const isStop = (advice) => advice.regime?.endsWith("brake") && advice.target_speed_kmh === 0;

// Checked against the limit once more, and rounded down.
function advisedSpeed({ regime, target_speed_kmh: target, limit_kmh: limit }) {
  return regime && target != null ? Math.floor(Math.min(target, limit ?? target) + 1e-6) : null;
}

// What stands beside the regime's name: the notch, the share of effort, or the speed to hold.
const figure = (advice) => (advice.regime === "hold" ? String(advisedSpeed(advice) ?? "") : setting(advice));

function detail(advice) {
  const purpose = say(`for_${advice.purpose}`);
  const speed = advisedSpeed(advice);
  if (isStop(advice)) return advice.purpose === "signal" ? purpose : say("for_stop");
  const phrase = { traction: "up_to", hold: "keep", coast: "power_off", air_brake: "release_at", electric_brake: "down_to" }[advice.regime];
  // On a climb even full power loses speed, and "up to" would then mislead.
  const word = phrase === "up_to" && speed < advice.speed_kmh - 1 ? "falling_to" : phrase;
  const main = speed != null && say(word, `${speed} ${say("kmh")}`);
  return [main, advice.purpose !== "stop" && purpose].filter(Boolean).join(" · ");
}

// Shrinks a line of text until it fits: words and notch names differ much in length.
function fit(id) {
  const node = byId(id);
  const content = `${node.textContent} ${node.clientWidth}`;
  if (node.fitted === content) return;
  node.fitted = content;
  for (let scale = 1; scale > 0.35; scale -= 0.05) {
    node.style.setProperty("--fit", scale);
    if (node.scrollWidth <= node.clientWidth) break;
  }
}

function showNow(advice) {
  const title = advice.regime ?? { dwell: "wait", held: "wait", arrived: "ended" }[advice.reason] ?? "no_advice";
  const departure = title === "wait" && advice.departure_in_s > 0 && say("departure_in", duration(advice.departure_in_s));
  byId("now").dataset.regime = byId("speeds").dataset.regime = advice.regime ?? "";
  byId("now-icon").setAttribute("d", ICONS[title]);
  setText("regime", say(title));
  setText("notch", advice.regime ? figure(advice) : "");
  setText("detail", advice.regime ? detail(advice) : departure || say(`why_${advice.reason}`));
  fit("now-line");
  const sound = advice.regime ? `${advice.regime} ${advice.notch}` : null;
  if (sound !== sounded) chime(sound !== null);
  sounded = sound;
}

function showNext({ next, speed_kmh: speed }, state, age) {
  // Between fixes the countdown runs on by itself, but not on stale data.
  const counting = Boolean(next) && state === "live";
  const passed = Math.floor(age ?? 0);
  const left = counting ? next.in_s - passed : Infinity;
  byId("next").dataset.regime = next?.regime ?? "";
  byId("next").classList.toggle("soon", left <= ANNOUNCE_S);
  byId("next-icon").setAttribute("d", ICONS[next?.regime] ?? "");
  const more = next && (isStop(next) ? say("for_stop") : figure(next));
  setText("next-regime", next ? `${say(next.regime)} ${more}`.trim() : NONE);
  setText("next-distance", counting ? distance(next.in_m - (speed / 3.6) * passed) : "");
  setText("next-time", counting ? span(left) : "");
  byId("countdown").style.width = `${counting ? Math.min(Math.max(left, 0) / COUNTDOWN_S, 1) * 100 : 0}%`;
  fit("next-regime");
}

function showSpeeds(advice) {
  const { speed_kmh: speed, limit_kmh: limit, permitted_kmh: permitted } = advice;
  const target = advisedSpeed(advice);
  setText("speed", speed == null ? NONE : decimal(speed, 0));
  byId("speed").classList.toggle("fast", speed >= 99.5);
  setText("target", String(target ?? NONE));
  setText("limit", limit == null ? NONE : String(Math.floor(limit + 1e-6)));
  const scale = 1.1 * (trip.route?.limits_kmh ?? []).reduce((most, [, value]) => Math.max(most, value), 10);
  for (const [name, value] of Object.entries({ speed, limit, permitted, target })) {
    const mark = byId(`gauge-${name}`);
    mark.hidden = value == null;
    mark.style.setProperty("--at", `${Math.min(value / scale, 1) * 100}%`);
  }
}

function showTiming({ delay_s: delay, km, picket, next_stop: stop, time_s: time, reason }) {
  const sign = Math.round(Math.abs(delay)) === 0 ? "" : delay > 0 ? "+" : "−";
  setText("delay", delay == null ? NONE : sign + duration(delay));
  setText("delay-word", delay == null ? "" : say(Math.abs(delay) < ON_TIME_S ? "on_time" : delay > 0 ? "late" : "early"));
  fit("timing");
  setText("km", km == null ? "" : `${say("km")} ${picket ? picket.join(` ${say("picket")} `) : decimal(km, 1)}`);
  if (!stop || reason === "arrived") {
    setText("stop-name", trip.route?.name ?? "");
    return setText("stop-when", "");
  }
  const start = trip.route.start_clock_s;
  const due = start == null ? span(stop.arrival_s - time) : say("due_at", clock(start + stop.arrival_s));
  setText("stop-name", `■ ${stop.name || say("stop")}`);
  setText("stop-when", `${say("away", distance(stop.in_m))} · ${due}`);
}

function showNotices(advice, state, age) {
  const heat = `${Math.round(advice.temperature_rise_c)} / ${Math.round(advice.temperature_limit_c)} °C`;
  const warnings = [
    trip.link === "lost" && say("lost"),
    (state === "stale" || state === "withdrawn") && say("stale", span(age)),
    advice.limit_kmh != null && Math.round(advice.speed_kmh) > advice.limit_kmh + 1 && say("over"),
    advice.hot && say("hot", heat),
    advice.signal_in_m != null && say("signal_in", distance(advice.signal_in_m)),
  ].filter(Boolean);
  const notes = [
    advice.unrecoverable_s >= ON_TIME_S && advice.reason !== "arrived" && say("unrecoverable", duration(advice.unrecoverable_s)),
    trip.route?.simulated && say("simulated"),
  ].filter(Boolean);
  const nodes = [
    ...warnings.map((text) => html("div", { class: "warning" }, text)),
    ...notes.map((text) => html("div", { class: "note" }, text)),
    ...(warnings.length ? [] : [html("div", {}, say("no_signals"))]),
  ];
  const footer = byId("notices");
  if (footer.textContent !== nodes.map((node) => node.textContent).join("")) footer.replaceChildren(...nodes);
}

function showAhead(advice) {
  const { route, outlook } = trip;
  const head = advice.position_m ?? null;
  const view = { centre: trip.advice?.position_m ?? 0, head, speed: advice.speed_kmh ?? 0, advising: head !== null && Boolean(advice.regime || advice.next) };
  const scene = [route, outlook, ...Object.values(view), document.documentElement.lang, innerWidth, innerHeight];
  if (!route || scene.every((part, i) => part === drawn?.[i])) return;
  drawn = scene;
  drawAhead(byId("ahead"), route, outlook, view);
}

function show() {
  const { state, age, advice } = present();
  document.body.dataset.state = state;
  showNow(advice);
  showNext(advice, state, age);
  showSpeeds(advice);
  showTiming(advice);
  showNotices(advice, state, age);
  showAhead(advice);
}

setUpControls(show);
show();
setInterval(show, 250);
document.addEventListener("visibilitychange", show);
follow(location.pathname.split("/").at(-1), new URLSearchParams(location.search).get("key"), {
  route: (route) => Object.assign(trip, { route }),
  outlook: (outlook) => Object.assign(trip, { outlook }),
  advice: (advice) => Object.assign(trip, { advice, age: advice.age_s == null ? null : stopwatch(advice.age_s) }),
  link(link) {
    trip.link = link;
    show();
  },
});
