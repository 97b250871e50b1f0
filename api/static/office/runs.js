// The runs that drivers sign on to.

import { clock } from "../dom.js";
import { field, form, pair } from "./forms.js";
import { journeyFields, needsStock } from "./journey.js";
import { call, multipart } from "./service.js";
import { columns, deleteButton, hoursAndMinutes, list, notes, section, under } from "./widgets.js";
import { t } from "./words.js";

const cells = (run, refresh) => [
  run.number,
  under(`${run.from_station} → ${run.to_station}`, run.line_name, run.train_name),
  run.departure_s == null ? "" : clock(run.departure_s),
  run.time_s == null ? "" : hoursAndMinutes(run.time_s),
  deleteButton(`/v1/runs/${run.id}`, run.number, refresh),
];

export async function runsPage() {
  const [journey, runs] = [await journeyFields(), list("/v1/runs", ["Number", "Run", "Departure", "Running time", ""], cells)];
  const fields = [pair(field("Train number", "number", { required: true }), field("Departure", "departure", { type: "time" })), journey];
  const add = async ({ timing, ...values }, node) => {
    const run = await call("/v1/runs", "POST", multipart(values));
    node.elements.number.value = "";
    await runs.refresh();
    return notes([t("Saved."), ...run.notes]);
  };
  return columns([section(t("New run"), journey ? form(fields, "Add the run", add) : needsStock())], [section(t("Runs"), runs)]);
}
