// The trips, live.

import { duration, html } from "../dom.js";
import { choice, field, form, inWords, pair, readNumber } from "./forms.js";
import { call } from "./service.js";
import { badge, button, copyButton, deleteButton, figure, link, list, row, section, under, when } from "./widgets.js";
import { t } from "./words.js";

const STATES = { waiting: "waiting", running: "running", out_of_coverage: "out of coverage", arrived: "arrived" };
const KINDS = { running: "good", out_of_coverage: "warn" };

function restrict(trip) {
  const ends = pair(field("From km", "km_start", { required: true }), field("To km", "km_end", { required: true }));
  const fields = [ends, field("Limit, km/h", "speed_limit_kmh", { read: readNumber, hint: "Empty: lift the restriction with these ends." })];
  const send = (values) => call(`/v1/trips/${trip.id}/restrictions`, "POST", { speed_limit_kmh: null, ...values }).then(() => t("Sent to the cab."));
  const about = html("p", { class: "soft" }, t("For this trip only. A warning for every train belongs under Warnings."));
  const dialog = html("dialog", { close: () => dialog.remove() }, html("h2", {}, trip.name), about, form(fields, "Send to the cab", send), button(t("Close"), () => dialog.close()));
  document.body.append(dialog);
  dialog.showModal();
}

function cells(trip, refresh) {
  const path = `/v1/trips/${trip.id}`;
  const delay = trip.delay_s == null ? "" : `${Math.round(trip.delay_s) > 0 ? "+" : Math.round(trip.delay_s) < 0 ? "−" : ""}${duration(trip.delay_s)}`;
  const speed = trip.state === "running" && `${figure(trip.speed_kmh ?? 0)} ${t("km/h")}`;
  const own = trip.state === "arrived" ? link(t("Energy"), `${path}/comparison.html`, { target: "_blank" }) : button(t("Restriction"), () => restrict(trip));
  return [
    under(link(trip.name, `#/cards/${trip.plan_id}`), trip.driver, when(trip.created), trip.simulated && t("simulated")),
    html("div", {}, badge(STATES[trip.state], KINDS[trip.state]), trip.unkept ? badge("a warning was not kept", "bad") : ""),
    under(trip.place?.replace(/^km/, t("km")).replace(" pk ", ` ${t("pk")} `) ?? "", speed, trip.state === "out_of_coverage" && when(trip.heard)),
    delay,
    row(link(t("Cab"), trip.cab_url, { target: "_blank" }), copyButton(trip.cab_url), link(t("Log"), `${path}/log.csv`, { download: "" }), own, deleteButton(path, trip.name, refresh)),
  ];
}

export async function tripsPage() {
  const state = choice("State", "state", inWords([["", "all"], ...Object.entries(STATES)]));
  const query = () => (state.lastElementChild.value ? { state: state.lastElementChild.value } : {});
  return [section(t("Trips"), list("/v1/trips", ["Trip", "State", "Place", "Delay", ""], cells, { query, controls: [state] }))];
}
