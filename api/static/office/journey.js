// The fields that a card and a run share: the line, the train, the stations and the running time.

import { html } from "../dom.js";
import { choice, field, files, inWords, named, offer, pair, readNumber, readTime, tick } from "./forms.js";
import { call, everything } from "./service.js";
import { t } from "./words.js";

const TIMINGS = [["supplement_percent", "Supplement on the fastest"], ["time_s", "Given time"], ["timetable", "Timetable"], ["fastest", "Fastest"]];

// Null until the depot has a line and a train.
export async function journeyFields() {
  const [lines, trains] = await Promise.all([everything("/v1/lines"), everything("/v1/trains")]);
  if (!lines.length || !trains.length) return null;
  const timings = {
    supplement_percent: field("Supplement, %", "supplement_percent", { value: 7, required: true, read: readNumber }),
    time_s: field("Time, h:mm", "time_s", { required: true, read: readTime }),
    timetable: files("Timetable", "timetable", { required: true }),
    fastest: html("input", { type: "hidden", name: "fastest", value: "true" }),
  };
  const node = html(
    "div",
    {},
    choice("Line", "line_id", named(lines)),
    choice("Train", "train_id", named(trains)),
    pair(choice("From", "from_station", []), choice("To", "to_station", [])),
    pair(choice("Running time", "timing", inWords(TIMINGS)), html("div", {}, ...Object.values(timings))),
    pair(field("Track", "on_track"), choice("Direction", "direction", inWords([["", "any"], ["odd", "odd"], ["even", "even"]]))),
    tick("Pass every stop on the way", "non_stop"),
  );
  const input = (name) => node.querySelector(`[name=${name}]`);
  const showTiming = () => Object.entries(timings).forEach(([name, part]) => (part.hidden = name !== input("timing").value));
  async function listStations() {
    const id = input("line_id").value;
    const offerAll = (names) => ["from_station", "to_station"].forEach((name, i) => offer(input(name), [["", t(i ? "the end" : "the start")], ...names.map((n) => [n, n])]));
    offerAll([]);
    const line = await call(`/v1/lines/${id}`).catch(() => null);
    if (line && id === input("line_id").value) offerAll([...new Set(line.understood.stations.map((station) => station.name))].filter(Boolean));
  }
  input("timing").onchange = showTiming;
  input("line_id").onchange = listStations;
  showTiming();
  await listStations();
  return node;
}

export const needsStock = () => html("p", {}, t("First add a line and a train."), " ", html("a", { href: "#/lines" }, t("Lines")), " · ", html("a", { href: "#/trains" }, t("Trains")));
