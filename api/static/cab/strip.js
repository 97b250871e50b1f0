// The strip of the line ahead: limits and the advised speed, the regimes, and the profile with the train on it.

import { svg } from "../dom.js";
import { interpolate } from "./geometry.js";
import { decimal, inPickets, setting } from "./text.js";
import { say } from "./words.js";

const ZONES = ["neutral", "unpowered", "no_change", "tunnel"];
const FONTS = { name: [700, 1.2], "limit-value": [700, 1.2], "phase-name": [700, 1.05] }; // weight and rem, as in cab.css
const ruler = document.createElement("canvas").getContext("2d");

// Steps of [position, value] as [from, to, value] within a window. The first step reaches back before the start.
function within(steps, from, to) {
  return steps
    .map(([start, value], i) => [i ? Math.max(start, from) : from, Math.min(steps[i + 1]?.[0] ?? to, to), value])
    .filter(([start, end]) => end > start);
}

// The whole kilometres of the railway's chainage, which may jump or count down.
function posts(chainage, from, to) {
  const found = [];
  for (const [start, end, [origin, km, rate]] of within(chainage.map((stretch) => [stretch[0], stretch]), from, to)) {
    const [low, high] = [start, end].map((at) => km + rate * (at - origin)).sort((a, b) => a - b);
    for (let post = Math.ceil(low); rate && post <= Math.min(high, low + 50); post++) found.push([origin + (post - km) / rate, post, rate > 0]);
  }
  return found.sort((a, b) => a[0] - b[0]);
}

// The part of a polyline between two positions.
function cut(points, from, to) {
  const inner = points.filter(([at]) => at > from && at < to);
  return [[from, interpolate(points, from)], ...inner, [to, interpolate(points, to)]];
}

class Strip {
  constructor(node, route, head) {
    ({ width: this.width, height: this.height } = node.getBoundingClientRect());
    this.rem = parseFloat(getComputedStyle(document.documentElement).fontSize);
    // About three minutes at the line's top speed. The scale never changes during a trip.
    const top = route.limits_kmh.reduce((most, [, limit]) => Math.max(most, limit), 0);
    const reach = Math.min(Math.max(top * 55, 2000), 6000, Math.max(route.length_m, 500));
    this.from = head - Math.min(Math.max(route.train_length_m + reach * 0.03, reach * 0.12), reach * 0.3);
    this.to = head + reach;
    this.end = Math.min(this.to, route.length_m);
    this.top = top;
    this.relief = Math.max((this.height - 5 * this.rem) * 0.22, 1.4 * this.rem); // the height given to the profile
    this.band = this.height - 4.8 * this.rem - this.relief;
    this.family = getComputedStyle(node).fontFamily;
    this.parts = [];
    this.labels = [];
    this.taken = [];
  }

  x = (position) => ((position - this.from) / (this.to - this.from)) * this.width;
  y = (speed) => this.band - 0.3 * this.rem - (speed / this.top) * (this.band - 2.05 * this.rem);

  add(tag, attributes, ...children) {
    this.parts.push(svg(tag, attributes, ...children));
  }

  line(points, y, attributes) {
    this.add("polyline", { points: points.map(([at, value]) => `${this.x(at)},${y(value)}`).join(" "), ...attributes });
  }

  upright(position, y1, y2, kind) {
    this.add("line", { x1: this.x(position), x2: this.x(position), y1, y2, class: kind });
  }

  widthOf(text, kind) {
    const [weight, size] = FONTS[kind] ?? [400, 1.05];
    ruler.font = `${weight} ${size * this.rem}px ${this.family}`;
    return ruler.measureText(text).width;
  }

  // A centred label, unless an earlier one is in the way.
  label(text, x, y, kind = "") {
    const half = this.widthOf(text, kind) / 2 + 4;
    const centre = Math.min(Math.max(x, half), this.width - half);
    if (this.taken.some(([x0, y0, room]) => Math.abs(x0 - centre) < room + half && Math.abs(y0 - y) < this.rem)) return false;
    this.taken.push([centre, y, half]);
    this.labels.push(svg("text", { x: centre, y, class: kind, "text-anchor": "middle" }, text));
    return true;
  }

  // The first of the texts that fits between two positions.
  labelBetween(texts, from, to, y, kind) {
    const text = texts.find((each) => each && this.widthOf(each, kind) + 8 < this.x(to) - this.x(from));
    if (text) this.label(text, this.x((from + to) / 2), y, kind);
  }
}

function drawProfile(strip, route, head) {
  const { rem, height } = strip;
  const grades = within(route.gradients_permille, strip.from, strip.end);
  if (!grades.length) return;
  const ground = [[strip.from, 0]];
  for (const [from, to, grade] of grades) ground.push([to, ground.at(-1)[1] + ((to - from) * grade) / 1000]);
  const heights = ground.map(([, value]) => value);
  const [low, high] = [Math.min(...heights), Math.max(...heights)];
  const range = Math.max(high - low, (strip.to - strip.from) * 0.005); // level track must look level
  const y = (value) => height - 2.4 * rem - ((value - (low + high) / 2) / range + 0.5) * strip.relief;
  const floor = height - 1.35 * rem;
  const outline = ground.map(([at, value]) => `${strip.x(at)},${y(value)}`).join(" ");
  strip.add("polygon", { points: `-2,${floor} ${outline} ${strip.x(strip.end)},${floor}`, class: "ground" });
  for (const [from, to, grade] of grades) {
    const figure = (grade > 0 ? "+" : "") + decimal(grade, Number.isInteger(grade) ? 0 : 1);
    strip.upright(to, y(interpolate(ground, to)), floor, "grid");
    strip.labelBetween([`${figure}‰`, figure], from, to, floor - 0.2 * rem);
  }
  for (const [at, km, rising] of posts(route.chainage, Math.max(strip.from, 0), strip.end)) {
    strip.upright(at, floor, floor + 0.3 * rem, "grid");
    // Where kilometres count from one, a post bears the numbers of the two that meet at it.
    const sides = rising ? [km, km + 1] : [km + 1, km];
    strip.label(inPickets(route) && route.pickets !== "0-9" ? sides.join(" | ") : `${km} ${say("km")}`, strip.x(at), height - 0.25 * rem);
  }
  if (head === null) return;
  const tail = head - Math.max(route.train_length_m, (strip.to - strip.from) * 0.01);
  strip.line(cut(ground, tail, head), (value) => y(value) - 0.4 * rem, { class: "train" });
  strip.upright(head, strip.y(strip.top), y(interpolate(ground, head)), "head");
}

function drawLimits(strip, limits) {
  const steps = within(limits, strip.from, strip.end);
  strip.line(steps.flatMap(([from, to, limit]) => [[from, limit], [to, limit]]), strip.y, { class: "limit" });
  // The lowest limits get their labels first, however short they are.
  for (const [from, to, limit] of steps.sort((a, b) => a[2] - b[2])) {
    const x = Math.min(strip.x(from) + 1.3 * strip.rem, strip.x((from + to) / 2));
    [-0.35, 1.2].some((rems) => strip.label(decimal(limit, 0), x, strip.y(limit) + rems * strip.rem, "limit-value"));
  }
}

function drawPlan(strip, outlook, head, notches) {
  const { rem, band } = strip;
  for (const [i, phase] of outlook.phases.entries()) {
    // The first phase begins a reaction time ahead, and is drawn from the train.
    const [from, to] = [i ? Math.max(phase.from_m, head) : head, Math.min(phase.to_m, strip.end)];
    if (to <= from) continue;
    const regime = { "data-regime": phase.regime };
    if (outlook.speeds_kmh.length) strip.line(cut(outlook.speeds_kmh, from, to), strip.y, { class: "speed", ...regime });
    strip.add("rect", { x: strip.x(from), y: band, width: strip.x(to) - strip.x(from), height: 1.55 * rem, rx: 4, class: "phase", ...regime });
    const [word, notch] = [say(phase.regime), setting(phase, notches)];
    strip.labelBetween([`${word} ${notch}`.trim(), notch, word], from, to, band + 1.15 * rem, "phase-name");
  }
}

function drawPlaces(strip, route, outlook) {
  const shorten = (name) => (name.length > 40 ? `${name.slice(0, 39)}…` : name);
  const isStation = (at) => route.stations.some((station) => Math.abs(station.position_m - at) < 1);
  const places = [
    ...(outlook?.signals ?? []).map(([at, speed]) => [at, say("signal_mark", speed ? decimal(speed, 0) : say("danger")), speed]),
    ...(outlook?.stops_m ?? []).filter((at) => !isStation(at)).map((at) => [at, `■ ${say("stop")}`]),
    ...route.stations.map((station) => [station.position_m, (station.stops ? "■ " : "") + shorten(station.name)]),
    ...route.marks.filter(([kind]) => kind === "brake_test").map(([, at]) => [at, say("brake_test_mark")]),
  ];
  for (const [at, name, speed] of places) {
    if (!name || at < strip.from || at > strip.to) continue;
    strip.upright(at, 1.7 * strip.rem, strip.band, "place");
    strip.label(name, strip.x(at), 1.35 * strip.rem, "name");
    if (speed != null) strip.add("circle", { cx: strip.x(at), cy: strip.y(speed), r: 0.45 * strip.rem, class: "signal" });
  }
}

// Stretches with a rule of their own are shaded, and named at the foot of the speeds.
function drawZones(strip, route) {
  const { rem, band } = strip;
  for (const kind of ZONES) {
    for (const [, from, to] of route.marks.filter((mark) => mark[0] === kind && mark[2] >= strip.from && mark[1] <= strip.to)) {
      const x = strip.x(Math.max(from, strip.from));
      const width = Math.max(strip.x(Math.min(to, strip.to)) - x, 0.3 * rem);
      if (kind !== "tunnel") strip.add("rect", { x, y: 1.7 * rem, width, height: Math.max(band - 1.9 * rem, 0), class: "zone" });
      const y = kind === "tunnel" ? 1.7 * rem : band - 0.3 * rem;
      strip.add("line", { x1: x, x2: x + width, y1: y, y2: y, class: `zone-edge ${kind}` });
      const rows = kind === "tunnel" ? [1.35 * rem] : [band - 0.7 * rem, band - 1.8 * rem];
      rows.some((row) => strip.label(say(`${kind}_mark`), x + width / 2, row, "minor"));
    }
  }
}

// The line's own signals, whose aspects are not known, and its level crossings.
function drawObjects(strip, route) {
  const { rem, band } = strip;
  for (const [kind, name, at] of route.objects ?? []) {
    if (at < strip.from || at > strip.to || !["signal", "crossing"].includes(kind)) continue;
    const [x, y, r] = [strip.x(at), band - 1.25 * rem, 0.32 * rem];
    strip.upright(at, y, band, "mast");
    if (kind === "signal") strip.add("circle", { cx: x, cy: y, r, class: "mast lineside" });
    else strip.add("path", { d: `M${x - r} ${y - r}l${2 * r} ${2 * r}m0 ${-2 * r}l${-2 * r} ${2 * r}`, class: "mast" });
    if (kind === "signal" && name) strip.label(name.slice(0, 12), x, y - 0.65 * rem, "minor");
  }
}

// With no plan the line is still drawn, without the regimes; with no position, without the train.
export function drawAhead(node, { route, notches }, outlook, plan, { centre, head, speed, doubt }) {
  const strip = new Strip(node, route, centre);
  if (!strip.width) return;
  drawPlaces(strip, route, outlook);
  drawLimits(strip, outlook?.limits_kmh ?? route.limits_kmh);
  drawZones(strip, route);
  drawObjects(strip, route);
  drawProfile(strip, route, head);
  if (plan) drawPlan(strip, plan, head, notches);
  if (head !== null) {
    const [x, y] = [strip.x(head - doubt), strip.y(strip.top)];
    strip.add("rect", { x, y, width: strip.x(head + doubt) - x, height: Math.max(strip.band - y, 0), class: "doubt" });
    strip.add("circle", { cx: strip.x(head), cy: strip.y(speed), r: 0.4 * strip.rem, class: "head" });
  }
  node.replaceChildren(...strip.parts, ...strip.labels);
}
