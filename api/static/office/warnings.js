// The warnings of the lines: laying them, where they lie, which cabs have them, and the record of changes.

import { html } from "../dom.js";
import { chart, routeOf } from "./chart.js";
import { choice, field, files, form, inWords, named, pair, readNumber, tick } from "./forms.js";
import { needsStock } from "./journey.js";
import { call, everything, multipart } from "./service.js";
import { badge, button, columns, figure, list, notes, row, section, table, under, when } from "./widgets.js";
import { t } from "./words.js";

const DIRECTIONS = { both: "both directions", rising: "towards higher km", falling: "towards lower km", odd: "odd", even: "even" };
const TRAINS = { all: "all trains", freight: "freight", passenger: "passenger", empty: "empty" };
const STATES = { in_force: "in force", coming: "coming", ended: "ended", lifted: "lifted" };
const CABS = { sent: "sent", received: "in the cab", withdrawn: "withdrawn" };
const TROUBLES = { refused: "could not be given", too_late: "came too late to keep", exceeded: "was exceeded" };
const CHANGES = { laid: "laid", lifted: "lifted", added: "added", changed: "changed", deleted: "deleted", paired: "paired", revoked: "revoked" };
const SUBJECTS = { warning: "Warning", line: "Line", train: "Train", run: "Run", tablet: "Tablet" };

const placeOf = ({ place }) => place.replaceAll("km ", `${t("km")} `).replaceAll(" pk ", ` ${t("pk")} `);
const limitOf = (warning) => `${figure(warning.speed_limit_kmh)} ${t("km/h")}`;
const periodOf = ({ valid_from: from, valid_until: until }) => (from || until ? `${when(from) || "…"} – ${when(until) || "…"}` : "");
const termsOf = (w) => [t(DIRECTIONS[w.direction] ?? w.direction), w.track && `${t("Track")} ${w.track}`, w.applies_to !== "all" && t(TRAINS[w.applies_to]), periodOf(w), w.reason];
const moment = (text) => new Date(text).toISOString();

export const cellsOf = (warning, refresh) => [
  under(html("b", {}, `${placeOf(warning)} · ${limitOf(warning)}`), warning.line_name, ...termsOf(warning)),
  badge(STATES[warning.state], warning.state === "in_force" ? "warn" : ""),
  html("div", {}, ...warning.cabs.map((cab) => html("div", {}, cab.name, " ", cab.trouble ? badge(TROUBLES[cab.trouble], "bad") : badge(CABS[cab.state], cab.state === "received" ? "good" : "")))),
  ["in_force", "coming"].includes(warning.state) ? button(t("Lift"), () => call(`/v1/warnings/${warning.id}`, "DELETE").then(refresh)) : "",
];

// Nothing is laid until its place has been seen. Any edit of the form takes the preview away.
async function preview(lineId, route, body, after) {
  const path = `/v1/lines/${lineId}/${route}`;
  const [line, laid] = await Promise.all([call(`/v1/lines/${lineId}`), call(`${path}?preview=true`, "POST", body)]);
  const confirm = async () => {
    await call(path, "POST", body);
    node.closest("form").reset();
    node.replaceChildren(t("The warning is laid."));
    await after();
  };
  const rows = laid.warnings.map((warning) => [under(html("b", {}, `${placeOf(warning)} · ${limitOf(warning)}`), ...termsOf(warning))]);
  const strip = chart(routeOf(line), { marked: laid.warnings.map((warning) => [warning.from_m, warning.to_m]) });
  const node = html("div", {}, strip, table([], rows), notes(laid.notes), row(button(t("Confirm"), confirm, "main")));
  return node;
}

function changeCells({ at, action, subject, details }) {
  const [kind, what] = action.split("_");
  const more = [details.place && placeOf(details), details.speed_limit_kmh && limitOf(details), details.version && t("version {}", details.version)];
  return [when(at), `${t(SUBJECTS[kind] ?? kind)}: ${t(CHANGES[what] ?? what)}`, under(subject, ...more)];
}

export async function warningsPage() {
  const lines = named(await everything("/v1/lines"));
  const past = tick("Lifted and ended", "past");
  const current = list("/v1/warnings", ["Warning", "State", "Cabs", ""], cellsOf, { query: () => ({ past: past.firstChild.checked }), controls: [past] });
  const typed = [
    choice("Line", "line", lines),
    pair(field("From km", "km_start", { required: true }), field("To km", "km_end", { required: true })),
    html("p", { class: "soft" }, t("In either order, as 124.3, 124+300 or 125 km 3 pk.")),
    pair(field("Limit, km/h", "speed_limit_kmh", { required: true, read: readNumber }), field("Track", "track")),
    pair(choice("Direction", "direction", inWords(Object.entries(DIRECTIONS))), choice("For", "applies_to", inWords(Object.entries(TRAINS)))),
    pair(field("Begins", "valid_from", { type: "datetime-local", read: moment }), field("Ends", "valid_until", { type: "datetime-local", read: moment })),
    field("Reason", "reason", { most: 300 }),
  ];
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  const byHand = form(typed, "Show the place", ({ line, ...body }) => preview(line, "warnings", body, current.refresh));
  const byForm = form([choice("Line", "line", lines), files("Table of warnings", "form", { required: true })], "Show the places", ({ line, ...values }) =>
    preview(line, "warning-forms", multipart({ ...values, zone }), current.refresh),
  );
  const left = lines.length ? [section(t("New warning"), byHand), section(t("Upload a form"), byForm)] : [section(t("New warning"), needsStock())];
  const [page] = columns(left, [section(t("Warnings"), current), section(t("Record of changes"), list("/v1/changes", [], changeCells))]);
  page.classList.add("even");
  return [page];
}
