// The kept lines, and what was understood of one.

import { interpolate } from "../cab/geometry.js";
import { html, svg } from "../dom.js";
import { chart, routeOf } from "./chart.js";
import { field, files, form, goTo } from "./forms.js";
import { call, everything, multipart } from "./service.js";
import { cellsOf } from "./warnings.js";
import { badge, columns, deleteButton, figure, link, list, notes, section, table, under, when } from "./widgets.js";
import { t } from "./words.js";

const MARKS = { neutral: "neutral section", brake_test: "brake test", no_change: "no change of regime", tunnel: "tunnel", unpowered: "no wires", no_regeneration: "no regeneration" };

const fields = (required, value) => [
  field("Name", "name", { value }),
  files("Tables of the line", "line", { several: true, required, hint: "One file, or all the files of one line." }),
  files("Track on the map", "track", { hint: "GPX, GeoJSON, NMEA or a table. Tablets need it." }),
];

export async function linesPage() {
  const add = form(fields(true), "Add the line", async (values) => goTo(`/lines/${(await call("/v1/lines", "POST", multipart(values))).id}`));
  const cells = (line, refresh) => [
    under(link(line.name, `#/lines/${line.id}`), t("version {}", line.version), when(line.created)),
    line.warnings ? html("span", {}, badge("Warnings", "warn"), ` ${line.warnings}`) : "",
    deleteButton(`/v1/lines/${line.id}`, line.name, refresh),
  ];
  return columns([section(t("New line"), add)], [section(t("Lines"), list("/v1/lines", [], cells))]);
}

// North is up, and a kilometre is as long either way.
function map({ map: points, stations }) {
  const squeeze = Math.cos((points[0][1] * Math.PI) / 180);
  const flat = points.map(([at, north, east]) => [at, (((east - points[0][2] + 540) % 360) - 180) * squeeze, -north]);
  const [[left, right], [top, bottom]] = [1, 2].map((i) => [Math.min, Math.max].map((pick) => flat.reduce((most, p) => pick(most, p[i]), flat[0][i])));
  const scale = Math.min(560 / (right - left), 220 / (bottom - top));
  const place = (east, south) => [20 + (east - left) * scale, 20 + (south - top) * scale];
  const dots = stations.map(({ name, position_m: at }) => {
    const [x, y] = place(interpolate(flat, at, 1), interpolate(flat, at, 2));
    return svg("g", {}, svg("circle", { cx: x, cy: y, r: 3 }), svg("text", { x: x + 7, y: y + 12 }, name.slice(0, 24)));
  });
  const track = svg("path", { class: "speed card0", d: `M${flat.map(([, east, south]) => place(east, south).join(" ")).join("L")}` });
  return svg("svg", { class: "chart map", viewBox: `0 0 720 ${(bottom - top) * scale + 45}`, role: "img", "aria-label": t("Track on the map") }, track, ...dots);
}

export async function linePage(id, version) {
  const [line, warnings] = await Promise.all([call(`/v1/lines/${id}${version ? `?version=${version}` : ""}`), everything("/v1/warnings", { line_id: id })]);
  const { understood: read } = line;
  const change = form(fields(false, line.name), "Save", async (values) => {
    const now = await call(`/v1/lines/${id}`, "PUT", multipart(values));
    return String(now.version) === version ? t("Saved.") : goTo(`/lines/${id}/${now.version}`);
  });
  const versions = line.versions.map((each) => [under(link(t("version {}", each.version), `#/lines/${id}/${each.version}`), when(each.created), each.files.join(", "))]);
  const part = (title, rows) => (rows.length ? html("div", {}, html("h3", {}, t(title)), table([], rows)) : "");
  const span = (each) => (each.from === each.to ? each.from : `${each.from} – ${each.to}`);
  const about = [
    html("p", {}, `${t("version {}", line.version)} · ${figure(read.length_m / 1000, 1)} ${t("km")} · ${span(read.summary)}`),
    chart(routeOf(line), { marked: warnings.filter((w) => w.version === line.version).map((w) => [w.from_m, w.to_m]) }),
    part("Notes on the files", line.notes.length ? [[notes(line.notes)]] : []),
    read.map ? map(read) : html("p", { class: "soft" }, t("This line has no track on the map, so a tablet cannot find its place.")),
    part("Warnings", warnings.map((warning) => cellsOf(warning).slice(0, 2))),
    part("Stations", read.stations.map((station) => [station.name, station.at])),
    part("Limits", [...read.limits, ...read.restrictions].map((limit) => [span(limit), `${figure(limit.speed_limit_kmh)} ${t("km/h")}`])),
    part("Marked places", read.marks.map((mark) => [t(MARKS[mark.kind] ?? mark.kind), span(mark)])),
  ];
  const hint = html("p", { class: "soft" }, t("Changed files make a new version, and older cards are marked as outdated."));
  return columns([section(t("Change the line"), hint, change), section(t("Versions"), table([], versions))], [section(line.name, ...about)]);
}
