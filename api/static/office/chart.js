// A strip along the line that can be zoomed, moved and read, by pointer or by keyboard.

import { indexAt, interpolate, kilometre } from "../cab/geometry.js";
import { html, svg } from "../dom.js";
import { figure, row } from "./widgets.js";
import { t } from "./words.js";

const [WIDTH, LEFT, TOP, SPEEDS, LANE, PROFILE, FOOT] = [720, 30, 18, 170, 11, 46, 18];
const SHORTEST_M = 200;

const stepped = (steps, length) => steps.flatMap(([at, value], i) => [[at, value], [steps[i + 1]?.[0] ?? length, value]]);

function heights(grades, length) {
  let height = 0;
  return [[0, 0], ...grades.map(([at, grade], i) => ((end) => [end, (height += ((end - at) * grade) / 1000)])(grades[i + 1]?.[0] ?? length))];
}

// `route` has length_m, chainage, limits_kmh, gradients_permille and stations. `marked` are spans to show in red.
export function chart(route, { cards = [], marked = [] } = {}) {
  const length = route.length_m;
  const [limits, profile] = [stepped(route.limits_kmh, length), heights(route.gradients_permille, length)];
  const curves = cards.map(({ trace }) => trace.position_m.map((at, i) => [at, trace.speed_kmh[i]]));
  const extreme = (points, pick) => points.reduce((most, [, value]) => pick(most, value), 0);
  const [top, low, high] = [1.08 * extreme(limits, Math.max), extreme(profile, Math.min), extreme(profile, Math.max)];
  const ground = TOP + SPEEDS + cards.length * LANE + 4;
  const height = ground + PROFILE + FOOT;
  const node = svg("svg", { class: "chart", viewBox: `0 0 ${WIDTH} ${height}`, tabindex: 0, role: "img", "aria-label": t("Chart. Arrows move along it; + and − zoom.") });
  const [drawing, cursor, reading] = [svg("g"), svg("line", { class: "cursor", y1: TOP, y2: ground + PROFILE, x1: -9, x2: -9 }), html("output", {})];
  node.append(drawing, cursor);
  let [from, to, at] = [0, length, 0];
  const x = (position) => LEFT + ((position - from) / (to - from)) * (WIDTH - LEFT);
  const ofSpeed = (kmh) => TOP + SPEEDS * (1 - kmh / top);
  const ofHeight = (metres) => ground + (PROFILE - 2) * (1 - (metres - low) / Math.max(high - low, 5));

  function line(points, y, kind, closed = "") {
    const within = points.slice(indexAt(points, from), indexAt(points, to) + 2);
    const every = Math.ceil(within.length / 3000);
    const path = within.filter((_, i) => i % every === 0 || i === within.length - 1).map(([p, value]) => `${x(p).toFixed(1)} ${y(value).toFixed(1)}`);
    return svg("path", { class: kind, d: `M${path.join("L")}${closed}` });
  }

  const box = (a, b, y, tall, more) => (b < from || a > to ? "" : svg("rect", { x: x(a), width: Math.max(x(b) - x(a), 1.5), y, height: tall, ...more }));

  function draw() {
    const spacing = [0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 1000].find((km) => km * 10000 > to - from);
    const posts = route.chainage.flatMap(([start, first, rate], i) => {
      const [a, b] = [Math.max(start, from), Math.min(route.chainage[i + 1]?.[0] ?? length, to)].map((p) => (first + rate * (p - start)) / spacing);
      const shown = start < to && (route.chainage[i + 1]?.[0] ?? length) > from;
      const least = Math.ceil(Math.min(a, b));
      return Array.from({ length: shown ? Math.floor(Math.max(a, b)) - least + 1 : 0 }, (_, k) => (least + k) * spacing).map((km) => [start + (km - first) / rate, km]);
    });
    const speeds = Array.from({ length: Math.floor(top / 20) + 1 }, (_, i) => 20 * i);
    let free = LEFT;
    const names = route.stations.filter(({ position_m: p }) => p >= from && p <= to).map(({ position_m: p, name }) => {
      const [text, mark] = [name.slice(0, 18), svg("line", { class: "station", x1: x(p), x2: x(p), y1: TOP - 3, y2: ground })];
      const left = Math.min(x(p), WIDTH - 8 * text.length);
      return left < free ? mark : ((free = left + 8 * text.length + 4), svg("g", {}, mark, svg("text", { x: left, y: TOP - 6 }, text)));
    });
    drawing.replaceChildren(
      ...speeds.map((kmh) => svg("line", { class: "grid", x1: LEFT, x2: WIDTH, y1: ofSpeed(kmh), y2: ofSpeed(kmh) })),
      ...posts.map(([p]) => svg("line", { class: "grid", x1: x(p), x2: x(p), y1: TOP, y2: ground + PROFILE })),
      line(profile, ofHeight, "profile", `V${ground + PROFILE}H${x(0)}`),
      ...marked.map(([a, b]) => box(a, b, TOP, ground + PROFILE - TOP, { class: "marked" })),
      ...cards.flatMap(({ segments }, i) => segments.map((s) => box(s.from_m, s.to_m, TOP + SPEEDS + 2 + i * LANE, LANE - 2, { "data-regime": s.regime }))),
      line(limits, ofSpeed, "limit"),
      ...curves.map((curve, i) => line(curve, ofSpeed, `speed card${i}`)),
      ...names,
      svg("rect", { class: "margin", x: 0, y: 0, width: LEFT, height }),
      ...speeds.map((kmh) => svg("text", { x: LEFT - 4, y: ofSpeed(kmh) + 4, "text-anchor": "end" }, kmh)),
      ...posts.map(([p, km]) => svg("text", { x: Math.min(x(p), WIDTH - 18), y: height - 4, "text-anchor": "middle" }, +km.toFixed(1))),
    );
  }

  function read(position) {
    at = Math.min(Math.max(position, 0), length);
    for (const end of ["x1", "x2"]) cursor.setAttribute(end, x(at));
    const [limit, grade] = [route.limits_kmh, route.gradients_permille].map((steps) => steps[indexAt(steps, at)]?.[1] ?? 0);
    const speeds = curves.map((curve) => `${figure(interpolate(curve, at))} ${t("km/h")}`);
    reading.textContent = [`${t("km")} ${kilometre(route, at).toFixed(2)}`, ...speeds, t("limit {}", figure(limit)), `${figure(grade, 1)} ‰`].join(" · ");
    node.dispatchEvent(new CustomEvent("reading", { detail: at, bubbles: true }));
  }

  function view(start, width) {
    width = Math.min(Math.max(width, SHORTEST_M), length);
    from = Math.min(Math.max(start, 0), length - width);
    to = from + width;
    draw();
    read(Math.min(Math.max(at, from), to));
  }

  const zoom = (factor) => view(at - (at - from) * factor, (to - from) * factor);
  const metres = (pixels) => (((pixels * WIDTH) / node.clientWidth) * (to - from)) / (WIDTH - LEFT);
  const pointed = (event) => from + metres(event.clientX - node.getBoundingClientRect().left) - (LEFT * (to - from)) / (WIDTH - LEFT);
  node.onpointermove = (event) => (event.buttons ? view(from - metres(event.movementX), to - from) : read(pointed(event)));
  node.onwheel = (event) => event.preventDefault() ?? zoom(event.deltaY > 0 ? 1.3 : 1 / 1.3);
  node.onkeydown = (event) => {
    const [step, factor] = [{ ArrowLeft: -1, ArrowRight: 1 }[event.key], { "+": 0.5, "=": 0.5, "-": 2 }[event.key]];
    if (!step && !factor) return;
    event.preventDefault();
    if (factor) return zoom(factor);
    at += (step * (to - from)) / 50;
    view(Math.min(Math.max(from, at - (to - from)), at), to - from);
  };
  const focus = (a, b) => view((at = (a + b) / 2) - Math.max(b - a, 2000) * 1.5, Math.max(b - a, 2000) * 3);
  marked.length === 1 ? focus(...marked[0]) : view(0, length);
  const tool = (text, label, click) => html("button", { type: "button", "aria-label": t(label), click }, text);
  const tools = row(tool("+", "Zoom in", () => zoom(0.5)), tool("−", "Zoom out", () => zoom(2)), tool("↔", "Whole line", () => view(0, length)), reading);
  return Object.assign(html("div", {}, node, tools), { focus });
}

// A kept line, in the form that the chart takes.
export const routeOf = ({ understood: line }) => ({
  ...line,
  limits_kmh: line.limits.map((each) => [each.from_m, each.speed_limit_kmh]),
  gradients_permille: line.profile.map((each) => [each.from_m, each.gradient_permille]),
});
