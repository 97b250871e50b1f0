// Forms that check their fields in the user's words, never run twice at once, and show what happened where it is seen.

import { html } from "../dom.js";
import { t } from "./words.js";

class FieldError extends Error {
  constructor(input, message) {
    super(`${input.dataset.label}: ${message}`);
    this.input = input;
  }
}

export function readNumber(text) {
  const plain = text.replace(/\s/g, "").replace(",", ".");
  if (/^\d{1,2}\.\d{3}$/.test(plain)) throw new Error(t("{} can be read in two ways. Write thousands as 3500.", text));
  if (!/^\d+(\.\d+)?$/.test(plain)) throw new Error(t("{} is not a number.", text));
  return Number(plain);
}

// Hours and minutes, with or without seconds.
export function readTime(text) {
  const [, hours, minutes, seconds = 0] = text.match(/^(\d{1,3}):([0-5]\d)(?::([0-5]\d))?$/) ?? [];
  if (!hours) throw new Error(t("Write hours and minutes, such as 1:25."));
  return 3600 * hours + 60 * minutes + Number(seconds);
}

function labelled(label, input, { hint, required, read } = {}) {
  Object.assign(input, { needed: required, read }).dataset.label = t(label);
  return html("label", {}, t(label), input, hint ? html("small", {}, t(hint)) : "");
}

export const field = (label, name, options = {}) =>
  labelled(label, html("input", { name, type: options.type ?? "text", value: options.value ?? "", maxlength: options.most ?? 100, autocomplete: "off" }), options);

export const files = (label, name, options = {}) => labelled(label, html("input", { name, type: "file", ...(options.several && { multiple: "" }) }), options);

export const tick = (label, name, on = false) => html("label", { class: "check" }, html("input", { name, type: "checkbox", ...(on && { checked: "" }) }), t(label));

export const offer = (select, choices) => select.replaceChildren(...choices.map(([value, text]) => html("option", { value }, text)));

export function choice(label, name, choices, options = {}) {
  const select = html("select", { name, autocomplete: "off" });
  offer(select, choices);
  return labelled(label, select, options);
}

export const named = (rows) => rows.map(({ id, name }) => [id, name]);
export const inWords = (pairs) => pairs.map(([value, words]) => [value, t(words)]);
export const pair = (...fields) => html("div", { class: "pair" }, ...fields);

// A file is read now, so that one which was changed after it was chosen is told apart from a lost connection.
async function contents(input) {
  try {
    return await Promise.all([...input.files].map(async (file) => new File([await file.arrayBuffer()], file.name)));
  } catch {
    input.value = "";
    throw new Error(t("The file has changed since you chose it. Choose it again."));
  }
}

async function valueOf(input) {
  if (input.type === "checkbox") return input.checked || undefined;
  const value = input.type === "file" ? await contents(input) : input.value.trim();
  if (input.validity.badInput) throw new Error(t("Give both the date and the time."));
  if (value.length) return input.read ? input.read(value) : value;
  if (input.needed) throw new Error(t("This is needed."));
}

// Of the fields that are shown and filled in.
export async function valuesOf(node) {
  const values = {};
  for (const input of node.querySelectorAll("[name]")) {
    if (input.closest("[hidden]")) continue;
    const value = await valueOf(input).catch((error) => Promise.reject(new FieldError(input, error.message)));
    if (value !== undefined) values[input.name] = value;
  }
  return values;
}

export function reveal(node) {
  node.scrollIntoView({ block: "nearest" });
  return node;
}

// `act` takes the values, and may return what to show under the form. Until it ends, the form takes no second order.
export function form(fields, verb, act) {
  const [fault, outcome] = [html("p", { class: "fault", role: "alert" }), html("div", { role: "status" })];
  const main = html("button", { class: "main" }, t(verb));
  const node = html("form", { novalidate: "" }, ...fields, html("div", { class: "row" }, main), fault, outcome);
  const clear = () => [fault, outcome].forEach((part) => part.replaceChildren());
  // The service names a field as a program would. Here it has its label.
  const labelFor = (name) => node.querySelector(`[name="${name}"]`)?.dataset.label ?? name;
  node.addEventListener("input", ({ target }) => outcome.contains(target) || clear());
  node.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (node.ariaBusy) return;
    clear();
    node.ariaBusy = "true";
    outcome.append(html("progress", { "aria-label": t("Loading…") }));
    try {
      const shown = await act(await valuesOf(node), node);
      if (shown === GONE) return;
      outcome.replaceChildren(shown ?? "");
      reveal(outcome);
    } catch (error) {
      outcome.replaceChildren();
      fault.textContent = error.message.replace(/(?<=^|; | and )[a-z_]+(?=: | and )/g, labelFor);
      error.input?.focus();
      reveal(fault);
    }
    node.ariaBusy = null;
  });
  return node;
}

const GONE = Symbol("gone");

// For a form's work to end with: the form stays busy until the next page has replaced it.
export function goTo(address) {
  location.hash = address;
  return GONE;
}
