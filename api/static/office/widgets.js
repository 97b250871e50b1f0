// The parts that the office's pages share.

import { html } from "../dom.js";
import { reveal } from "./forms.js";
import { call, listing, poll } from "./service.js";
import { language, t } from "./words.js";

const PAGE = 15;

export const figure = (value, digits = 0) => value.toLocaleString(language(), { minimumFractionDigits: digits, maximumFractionDigits: digits });
export const when = (moment) => (moment ? new Date(moment).toLocaleString(language() === "en" ? "en-GB" : language(), { dateStyle: "short", timeStyle: "short" }) : "");
export const section = (title, ...parts) => html("section", {}, html("h2", {}, title), ...parts);
export const columns = (left, right) => [html("div", { class: "columns" }, html("div", {}, ...left), html("div", {}, ...right))];
export const link = (text, href, more = {}) => html("a", { href, ...more }, text);
export const row = (...parts) => html("div", { class: "row" }, ...parts);
export const notes = (texts) => html("ul", { class: "soft" }, ...texts.map((text) => html("li", {}, text)));
export const badge = (words, kind = "") => html("span", { class: `badge ${kind}` }, t(words));
export const under = (main, ...small) => html("div", {}, main, html("small", {}, small.filter(Boolean).join(" · ")));

export function hoursAndMinutes(seconds) {
  const [whole, two] = [Math.round(seconds), (value) => String(Math.floor(value)).padStart(2, "0")];
  return `${Math.floor(whole / 3600)}:${two((whole / 60) % 60)}${whole % 60 ? `:${two(whole % 60)}` : ""}`;
}

// What goes wrong is said beside it, until it is pressed again.
export function button(text, act, kind = "link") {
  const fault = html("span", { class: "fault", role: "alert" });
  const click = async () => {
    if (node.ariaBusy) return;
    [node.ariaBusy, fault.textContent] = ["true", ""];
    try {
      await act(node);
    } catch (error) {
      reveal(fault).textContent = error.message;
    }
    node.ariaBusy = null;
  };
  const node = html("button", { type: "button", class: kind, click }, text);
  return html("span", {}, node, fault);
}

export const deleteButton = (path, name, then) => button(t("Delete"), () => confirm(t("Delete {}?", name)) && call(path, "DELETE").then(then));

// Without HTTPS a browser has no clipboard for a page, so the link is then shown for copying by hand.
export function copyButton(address) {
  const whole = new URL(address, location.origin).href;
  return button(t("Copy link"), async (node) => {
    if (await navigator.clipboard?.writeText(whole).then(() => true, () => false)) node.title = node.ariaLabel = t("Copied");
    else prompt(t("Copy link"), whole);
  });
}

export function table(header, rows, align = "") {
  const cells = (tag, texts) => html("tr", {}, ...texts.map((text, i) => html(tag, align[i] === "r" ? { class: "right" } : {}, text ?? "")));
  return html("table", {}, html("thead", {}, ...(header.length ? [cells("th", header)] : [])), html("tbody", {}, ...rows.map((texts) => cells("td", texts))));
}

// A live list with a search and pages. Only cells whose text has changed are replaced, so the focus stays where it is.
export function list(path, header, cellsOf, { query = () => ({}), controls = [] } = {}) {
  const grid = table(header.map((words) => t(words)), []);
  const [body, count] = [grid.tBodies[0], html("span", { class: "soft" })];
  const search = html("input", { type: "search", "aria-label": t("Search"), placeholder: t("Search"), maxlength: 200 });
  let [skip, turn] = [0, 0];
  const turnBy = (words, step) => html("button", { type: "button", click: () => refresh((skip = Math.max(skip + step, 0))) }, t(words));
  const [newer, older] = [turnBy("Newer", -PAGE), turnBy("Older", PAGE)];

  async function refresh() {
    const mine = ++turn;
    const [rows, total] = await listing(path, { count: PAGE, skip, search: search.value, ...query() });
    if (mine !== turn) return;
    if (skip && !rows.length) return refresh((skip = Math.max(skip - PAGE, 0)));
    const lines = rows.map((each) => {
      const key = each.id ?? JSON.stringify(each);
      const line = [...body.rows].find((old) => old.dataset.key === key) ?? html("tr", { "data-key": key });
      cellsOf(each, refresh).forEach((content, i) => {
        const [old, cell] = [line.cells[i], html("td", {}, content ?? "")];
        cell.text = cell.textContent;
        if (old?.text !== cell.text) old ? old.replaceWith(cell) : line.append(cell);
      });
      return line;
    });
    for (const old of [...body.rows]) if (!lines.includes(old)) old.remove();
    lines.forEach((line, i) => body.rows[i] === line || body.insertBefore(line, body.rows[i] ?? null));
    count.textContent = total ? t("{}–{} of {}", skip + 1, skip + rows.length, total) : t("Nothing here.");
    [newer.disabled, older.disabled] = [!skip, skip + PAGE >= total];
    newer.hidden = older.hidden = total <= PAGE;
  }

  const tools = row(search, ...controls, count, newer, older);
  tools.addEventListener("input", () => refresh((skip = 0)).catch(() => {}));
  poll(refresh);
  return Object.assign(html("div", {}, tools, grid), { refresh });
}
