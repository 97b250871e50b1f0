// Planning cards, their list, and one or two of them in full.

import { html } from "../dom.js";
import { chart } from "./chart.js";
import { choice, field, files, form, goTo, inWords, pair, readNumber, tick } from "./forms.js";
import { journeyFields, needsStock } from "./journey.js";
import { call, everything, multipart, poll } from "./service.js";
import { badge, button, columns, deleteButton, figure, hoursAndMinutes, link, list, notes, row, section, table, under, when } from "./widgets.js";
import { language, t } from "./words.js";

const FORMATS = ["pdf", "xlsx", "png", "svg", "csv", "json"];
const MOST_MASSES = 8;
const STATES = { queued: "waiting for a worker", solving: "being planned", failed: "no card" };
const OUTDATED = { line: "outdated: the line has changed", warnings: "outdated: the warnings have changed" };
const MARGINS = [["", "as the train's file says"], ["standard", "standard"], ["strict", "strict"], ["none", "none"]];

export function titleOf({ facts, options, title }) {
  if (!facts.train) return title;
  const more = [facts.mass_t && `${figure(facts.mass_t)} ${t("t")}`, facts.time_s && hoursAndMinutes(facts.time_s), options.non_stop && t("non-stop"), options.method === "casadi" && "CasADi"];
  return [`${facts.from_station} → ${facts.to_station}`, facts.train, ...more].filter(Boolean).join(" · ") + (facts.copy_number ? ` (${facts.copy_number})` : "");
}

const stateOf = (plan) => (plan.outdated ? badge(OUTDATED[plan.outdated], "warn") : STATES[plan.status] ? badge(STATES[plan.status], plan.status === "failed" ? "bad" : "") : "");

function readMasses(text) {
  const masses = [...new Set(text.split(/;|,\s+|,(?=\d{4})|\s+(?=\d{4})/).map((each) => each.trim()).filter(Boolean).map(readNumber))];
  if (masses.length > MOST_MASSES) throw new Error(t("Give at most {}.", MOST_MASSES));
  return masses.sort((a, b) => b - a);
}

// Trains of one sheet keep one timetable, so the heaviest sets the time for the others.
async function planAll({ timing, mass_t: masses = [null], ...values }, node) {
  const ids = [];
  for (const mass_t of masses) {
    if (ids.length === 1 && timing === "supplement_percent") {
      const first = await settled(ids[0], (stage) => (node.lastChild.replaceChildren(html("progress"), " ", stage)));
      if (first.card) values = { ...values, supplement_percent: null, time_s: Math.ceil(first.card.summary.scheduled_time_s) };
    }
    ids.push((await call("/v1/plans", "POST", multipart({ ...values, mass_t }))).id);
  }
  return goTo(`/cards/${ids.join("/")}`);
}

function settled(id, tell) {
  return new Promise((resolve, reject) =>
    poll(async () => {
      const plan = await call(`/v1/plans/${id}`).catch(reject);
      if (plan && !plan.card && !plan.error) return tell(t(plan.stage ?? STATES[plan.status]));
      return resolve(plan) ?? true;
    }, 300),
  );
}

export async function cardsPage() {
  const journey = await journeyFields();
  const fields = [
    journey,
    field("Masses, t", "mass_t", { hint: "One or several, such as 2500; 4000. Empty: the train's own.", read: readMasses }),
    pair(choice("Margins", "margins", inWords(MARGINS)), choice("Method", "method", [["search", t("search")], ["casadi", "CasADi"]])),
    files("Restrictions for this card only", "restrictions"),
    tick("Work out the forces in the couplers", "couplers"),
  ];
  const example = button(t("Plan the example"), async () => goTo(`/cards/${(await call("/v1/plans", "POST", multipart({ example: true }))).id}`));
  const cells = (plan, refresh) => [under(link(titleOf(plan), `#/cards/${plan.id}`), plan.line_name, when(plan.created)), stateOf(plan), deleteButton(`/v1/plans/${plan.id}`, titleOf(plan), refresh)];
  return columns([section(t("New card"), journey ? form(fields, "Plan", planAll) : needsStock(), html("p", {}, example))], [section(t("Cards"), list("/v1/plans", [], cells))]);
}

const printed = ({ title, header, rows, align }) => (rows.length ? html("div", {}, html("h3", {}, title), table(header, rows, align)) : "");

function startForm(plan) {
  const fields = [pair(field("Train number or name", "name"), field("Driver", "driver")), tick("With a simulated driver", "simulated")];
  return form(fields, "Start a trip", async (values) => goTo((await call("/v1/trips", "POST", { plan_id: plan.id, ...values })) && "/trips"));
}

// Its rows follow the chart's pointer, and a click on one brings its place into the chart.
function rowsOf({ instructions, spans_m: spans }, strip) {
  const node = printed(instructions);
  const lines = [...node.querySelectorAll("tbody tr")];
  lines.forEach((line, i) => (line.onclick = () => strip.focus(...spans[i])));
  strip.addEventListener("reading", ({ detail: at }) => lines.forEach((line, i) => line.classList.toggle("here", spans[i][0] <= at && at < spans[i][1])));
  return node;
}

async function shown(plans) {
  const ready = plans.filter((plan) => plan.card);
  const failed = plans.filter((plan) => !plan.card).map((plan) => section(titleOf(plan), html("p", { class: "fault", role: "alert" }, plan.error), notes(plan.notes)));
  if (!ready.length) return failed;
  const [tables, others] = await Promise.all([Promise.all(ready.map(({ id }) => call(`/v1/plans/${id}/tables?language=${language()}`))), everything("/v1/plans", { line_id: ready[0].line_id })]);
  const [{ card, id }, ids] = [ready[0], ready.map((plan) => plan.id)];
  const sameRun = (plan) => ["from_station", "to_station"].every((end) => plan.facts[end] === ready[0].facts[end]);
  const strip = chart({ ...card.route, length_m: card.summary.distance_m, stations: card.stations }, { cards: ready.filter(sameRun).map((plan) => plan.card) });
  const also = ids.slice(1).map((other) => `&also=${other}`).join("");
  const downloads = row(...FORMATS.map((format) => link(format.toUpperCase(), `/v1/plans/${id}/card.${format}?language=${language()}${also}`, { download: "" })));
  const comparable = others.filter((plan) => plan.status === "ready" && !ids.includes(plan.id) && sameRun(plan));
  const beside = form([choice("Another card", "other", comparable.map((plan) => [plan.id, titleOf(plan)]))], "Set side by side", ({ other }) => goTo(`/cards/${id}/${other}`));
  const head = (plan, i) => {
    const again = plan.outdated ? button(t("Plan again"), async () => goTo(`/cards/${(await call(`/v1/plans/${plan.id}/again`, "POST")).id}`)) : "";
    const title = html("h2", { class: ready.length > 1 ? `key card${i}` : "" }, ready.length > 1 ? link(titleOf(plan), `#/cards/${plan.id}`) : titleOf(plan));
    return [title, row(stateOf(plan), again), html("p", { class: "fault" }, tables[i].warning)];
  };
  const rest = (i) => ["summary", "stations", "restrictions", "notes"].map((name) => printed(tables[i][name]));
  if (ready.length > 1) {
    const each = ready.map((plan, i) => html("section", {}, ...head(plan, i), printed(tables[i].summary), rowsOf(tables[i], strip), ...rest(i).slice(1)));
    return [...failed, html("section", { class: "wide" }, strip, downloads), html("div", { class: "halves" }, ...each)];
  }
  const left = html("section", {}, ...head(ready[0], 0), downloads, rowsOf(tables[0], strip), ...rest(0).slice(1));
  const right = [html("section", { class: "pinned" }, strip), html("section", {}, rest(0)[0]), section(t("Trip"), startForm(ready[0])), comparable.length ? section(t("Compare"), beside) : ""];
  return [...failed, html("div", { class: "halves" }, left, html("div", {}, ...right))];
}

export async function cardPage(...ids) {
  const stages = ids.map(() => html("p", { role: "status" }));
  const node = html("div", {}, section(t("Planning"), html("progress"), ...stages));
  Promise.all(ids.map((id, i) => settled(id, (stage) => (stages[i].textContent = stage))))
    .then(shown)
    .catch((error) => [html("section", {}, html("p", { class: "fault", role: "alert" }, error.message))])
    .then((parts) => node.replaceChildren(...parts));
  return [node];
}
