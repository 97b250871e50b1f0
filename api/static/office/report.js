// The energy report of a period.

import { html } from "../dom.js";
import { choice, field, files, form, named, pair, tick } from "./forms.js";
import { call, everything, multipart, poll } from "./service.js";
import { columns, link, row, section } from "./widgets.js";
import { language, t } from "./words.js";

async function make(values, node) {
  const { id } = await call("/v1/reports", "POST", multipart({ own_trips: false, ...values }));
  const report = await new Promise((resolve, reject) =>
    poll(async () => {
      const state = await call(`/v1/reports/${id}`).catch(reject);
      if (state?.status !== "working") return resolve(state) ?? true;
      const [value, max] = state.stage?.split(" / ") ?? [];
      node.lastChild.replaceChildren(html("progress", max ? { value, max } : {}), " ", state.stage ?? "");
    }, 500),
  );
  if (report.error) throw new Error(report.error);
  const address = (format) => `/v1/reports/${id}/report.${format}?language=${language()}`;
  return row(link(t("Open the report"), address("html"), { target: "_blank" }), link("XLSX", address("xlsx"), { download: "" }));
}

export async function reportPage() {
  const [lines, trains] = await Promise.all([everything("/v1/lines"), everything("/v1/trains")]);
  const today = new Date();
  const fields = [
    field("Period", "period", { value: `${today.getFullYear()}-${String(today.getMonth() + 1).padStart(2, "0")}`, hint: "A month, or two days as 2026-11-01..2026-11-15." }),
    tick("Include this service's own trips", "own_trips", true),
    files("Trip logs", "logs", { several: true }),
    pair(choice("Their line", "line_id", [["", "—"], ...named(lines)]), choice("Their train", "train_id", [["", "—"], ...named(trains)])),
    files("Trip list", "trips", { hint: "Names each log's driver, locomotive and mass, or gives only meter readings." }),
    files("Norms", "norms"),
  ];
  const about = t("The report gives energy per 10⁴ t·km by driver, locomotive and section, and says where the excess went. Drivers are ranked on their driving alone.");
  return columns([section(t("Energy report"), form(fields, "Make the report", make))], [html("section", {}, html("p", {}, about))]);
}
