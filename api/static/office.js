// The office page: make a plan, read and download its card, start trips and hand out their cab links.

import { attempt, call, onSubmit } from "./client.js";
import { byId, duration, html, setText } from "./dom.js";

const FORMATS = ["pdf", "png", "svg", "xlsx", "csv", "json"];
const REGIMES = { traction: "Power", hold: "Hold", coast: "Coast", electric_brake: "Electric brake", air_brake: "Air brake" };
const WAITING = { queued: "Waiting for a free worker…", solving: "Solving…" };
const PAGE = 20;

const counts = { plans: PAGE, trips: PAGE };
const listed = {};
let shown = null; // the plan whose card or error is on the page
let restricted = null;
let timer;

const selected = () => (/^#\w+$/.test(location.hash) ? location.hash.slice(1) : null);
const row = (...cells) => html("tr", {}, ...cells.map((cell) => html("td", {}, cell)));
const number = (value, digits = 0) => value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
const when = (created) => new Date(created).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
const action = (text, click) => html("button", { class: "link", click }, text);

function figures(summary) {
  const unit = summary.energy_kwh == null ? "kg" : "kWh";
  return [
    [duration(summary.time_s), `for ${number(summary.distance_m / 1000, 1)} km; fastest ${duration(summary.fastest_time_s)}`],
    [`${number(summary.energy_kwh ?? summary.fuel_kg)} ${unit}`, unit === "kg" ? "of fuel" : "net at the pantograph"],
    [number(summary.per_10k_tkm, 1), `${unit} per 10⁴ t·km, on ${number(summary.consist_mass_t)} t without locomotives`],
    summary.saving_percent != null && [`${number(summary.saving_percent, 1)}%`, "saved on a steady driver who takes the same time"],
    summary.peak_temperature_rise_c != null && [`${number(summary.peak_temperature_rise_c)} °C`, `motors' peak rise; limit ${number(summary.temperature_limit_c)} °C`],
  ].filter(Boolean).map(([value, meaning]) => html("div", {}, html("b", {}, value), html("small", {}, meaning)));
}

function segmentRow(segment, chainage) {
  const km = (position) => {
    const [start, origin, rate] = chainage.findLast(([at]) => at <= position) ?? chainage[0];
    return number(origin + rate * (position - start), 2);
  };
  const notch = segment.notch ?? (segment.effort_percent == null ? "" : `${number(segment.effort_percent)}%`);
  const speeds = `${number(segment.from_kmh)} → ${number(segment.to_kmh)}`;
  return row(km(segment.from_m), km(segment.to_m), REGIMES[segment.regime], notch, speeds, duration(segment.from_s));
}

function showDownloads() {
  const address = (format) => `/v1/plans/${shown}/card.${format}?language=${byId("language").value}`;
  byId("downloads").replaceChildren(...FORMATS.map((format) => html("a", { href: address(format), download: "" }, format.toUpperCase())));
  byId("drawing").src = address("png");
}

async function showPlan() {
  const id = selected();
  if (id === shown) return;
  byId("card").hidden = true;
  shown = null;
  const plan = id && (await call(`/v1/plans/${id}`).catch((error) => ({ error: error.message })));
  if (id !== selected()) return;
  setText("title", plan?.title ?? "Regime card");
  setText("status", plan ? plan.error ?? WAITING[plan.status] ?? "" : "Upload a line and a train, or plan the example.");
  byId("status").className = plan?.error ? "fault" : "";
  if (plan?.status === "failed") shown = id;
  if (!plan?.card) return;
  shown = id;
  const { summary, segments, route, notes = [] } = plan.card;
  byId("figures").replaceChildren(...figures(summary));
  byId("notes").replaceChildren(...notes.map((note) => html("li", {}, note)));
  byId("segments").replaceChildren(...segments.map((segment) => segmentRow(segment, route.chainage)));
  byId("drawing").removeAttribute("src"); // or the last plan's drawing stays up while this one loads
  showDownloads();
  byId("card").hidden = false;
}

function remove(kind, id, question) {
  return action("Delete", () => confirm(question) && attempt(byId(`${kind}-fault`), async () => {
    await call(`/v1/${kind}/${id}`, "DELETE");
    if (id === selected()) location.hash = "";
    await refresh();
  }));
}

function planRow(plan) {
  const title = html("div", {}, html("a", { href: `#${plan.id}` }, plan.title), html("br"), html("small", {}, `${when(plan.created)} · ${plan.status}`));
  return row(title, remove("plans", plan.id, "Delete this plan and its card?"));
}

function tripRow(trip) {
  const restrict = () => {
    restricted = trip.id;
    byId("restrict").showModal();
  };
  const compare = ({ target }) => attempt(byId("trips-fault"), async () => {
    await call(`/v1/trips/${trip.id}/comparison`); // a refusal shows here, and the report then comes at once
    location.assign(`/v1/trips/${trip.id}/comparison.html`);
  }, target);
  const about = `${when(trip.created)}${trip.simulated ? " · simulated" : ""}`;
  return row(
    html("div", {}, html("a", { href: `#${trip.plan_id}` }, trip.name), html("br"), html("small", {}, about)),
    html("div", { class: "row" },
      html("a", { href: trip.cab_url, target: "_blank", class: "cab" }, html("b", {}, "Open the cab display")),
      action("Restriction", restrict),
      html("a", { href: `/v1/trips/${trip.id}/log.csv`, download: "" }, "Log"),
      action("Compare", compare),
      remove("trips", trip.id, "Delete this trip and its log?")),
  );
}

async function showList(kind, toRow) {
  const items = await call(`/v1/${kind}?count=${counts[kind]}`);
  byId(`more-${kind}`).hidden = items.length < counts[kind];
  // Rows are left alone while nothing changes, so that none is replaced under the pointer.
  if (listed[kind] !== JSON.stringify(items)) byId(kind).replaceChildren(...items.map(toRow));
  listed[kind] = JSON.stringify(items);
  return items.length;
}

async function refresh() {
  try {
    await showPlan();
    await showList("plans", planRow);
    byId("trips-section").hidden = !(await showList("trips", tripRow));
    setText("offline", "");
  } catch (error) {
    setText("offline", error.message);
  }
  clearTimeout(timer);
  timer = setTimeout(refresh, selected() === shown ? 3000 : 700);
}

async function submitPlan(fields) {
  for (const [name, value] of [...fields]) if (value === "" || value.name === "") fields.delete(name);
  location.hash = (await call("/v1/plans", "POST", fields)).id;
}

function showTiming() {
  for (const field of document.querySelectorAll("[data-timing]")) {
    field.hidden = field.querySelector("input").disabled = field.dataset.timing !== byId("timing").value;
  }
}

onSubmit(byId("new-plan"), submitPlan);
onSubmit(byId("new-trip"), async (fields) => {
  await call("/v1/trips", "POST", { plan_id: shown, name: fields.get("name"), simulated: fields.has("simulated") });
  await refresh();
});
onSubmit(byId("new-restriction"), async (fields) => {
  const values = [...fields].map(([name, value]) => [name, value === "" ? null : Number(value)]);
  await call(`/v1/trips/${restricted}/restrictions`, "POST", Object.fromEntries(values));
  byId("restrict").close();
});
byId("example").addEventListener("click", ({ target }) => {
  const fields = new FormData(byId("new-plan"));
  fields.delete("line");
  fields.delete("train");
  fields.set("example", "true");
  attempt(byId("new-plan").querySelector(".fault"), () => submitPlan(fields), target);
});
for (const kind of Object.keys(counts)) {
  byId(`more-${kind}`).addEventListener("click", () => {
    counts[kind] = Math.min(counts[kind] + 5 * PAGE, 1000);
    refresh();
  });
}
byId("cancel").addEventListener("click", () => byId("restrict").close());
byId("timing").addEventListener("change", showTiming);
byId("language").addEventListener("change", showDownloads);
addEventListener("hashchange", refresh);
showTiming();
refresh();
