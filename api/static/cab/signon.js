// Pairing the tablet, and the driver's signing on.

import { byId, clock, html, setText } from "../dom.js";
import { Refusal, call, pause } from "./link.js";
import { keep, recall } from "./storage.js";
import { decimal } from "./text.js";
import { say } from "./words.js";

const MOST_RUNS = 60;
const DAY_S = 86400;
const NEAR_S = 3 * 3600; // a departure further from now than this is not offered

let redraw = () => {};
export const redrawForms = () => redraw();

function open(view, draw = () => {}) {
  document.body.dataset.view = view;
  (redraw = draw)();
}

// `actions` maps the words of buttons to what they do.
export function showMessage(title, text, actions = {}) {
  open("message", () => {
    setText("message-title", say(title));
    setText("message-text", say(text) || text);
    const buttons = Object.entries(actions).map(([word, click]) => html("button", { class: "main", click }, say(word)));
    byId("message-actions").replaceChildren(...buttons);
  });
}

const inWords = (error, known = {}) => (error instanceof Refusal ? say(known[error.status]) || error.message : say("no_service"));

// Resolves with the first result of `attempt` that is neither an error nor nothing. It never runs twice at once.
function submitted(form, attempt, fault) {
  return new Promise((resolve) => {
    const button = form.querySelector(".main");
    form.onsubmit = async (event) => {
      event.preventDefault();
      if (button.disabled) return;
      button.disabled = true;
      const result = await attempt().catch(fault);
      button.disabled = false;
      if (result) resolve(result);
    };
  });
}

export async function pair(why = "") {
  const form = byId("pairing");
  let fault = () => say(why);
  const draw = () => (form.querySelector(".fault").textContent = fault());
  open("pairing", draw);
  const attempt = () => call("/v1/tablet/pairing", null, { method: "POST", body: { code: form.elements.code.value } });
  const paired = submitted(form, attempt, (error) => {
    fault = () => inWords(error, { 401: "wrong_code", 422: "wrong_code", 429: "too_many_codes" });
    draw();
  });
  if (form.elements.code.value) form.requestSubmit();
  const { key } = await paired;
  form.reset();
  keep("key", key);
  navigator.storage?.persist?.();
  return key;
}

const localSeconds = () => (Date.now() / 1000 - 60 * new Date().getTimezoneOffset()) % DAY_S;
const fromNow = (clock_s) => ((clock_s - localSeconds() + 1.5 * DAY_S) % DAY_S) - DAY_S / 2;
const wayOf = (run) => (run.from_station || run.to_station ? `${run.from_station ?? ""} → ${run.to_station ?? ""}` : run.line_name);

function chooseRun(runs) {
  const nearness = (run) => (run.departure_s == null ? NEAR_S : Math.abs(fromNow(run.departure_s)));
  runs.sort((a, b) => nearness(a) - nearness(b));
  return new Promise((resolve) => {
    const draw = () => {
      const words = byId("find").value.toLowerCase().split(/\s+/);
      const found = runs.filter((run) => words.every((word) => `${run.number} ${wayOf(run)} ${run.line_name}`.toLowerCase().includes(word)));
      const button = (run) =>
        html("button", { click: () => resolve(run) }, html("b", {}, run.number), html("span", {}, wayOf(run)), html("b", {}, run.departure_s == null ? "" : clock(run.departure_s)));
      byId("run-list").replaceChildren(...found.slice(0, MOST_RUNS).map(button));
      byId("runs").querySelector(".fault").textContent = found.length ? "" : say(runs.length ? "no_such_run" : "no_runs");
    };
    byId("find").oninput = draw;
    open("runs", draw);
  });
}

// 3500, 3 500, 3,500 and 3.500 are all the same train: no mass is known to the kilogram.
function figureOf(text) {
  const plain = text.replace(/\s/g, "").replace(/^(\d{1,2})[.,](\d{3})$/, "$1$2").replace(",", ".");
  return /^\d+(\.\d+)?$/.test(plain) ? Number(plain) : NaN;
}

// The sign-on, or what is wrong with the form and where.
function filledIn(fields, run, usual) {
  const [mass_t, wagons] = [figureOf(fields.mass_t.value), fields.wagons.value.trim() ? figureOf(fields.wagons.value) : null];
  if (!(mass_t > 0 && mass_t <= 1e5)) return { word: "need_mass", field: fields.mass_t };
  if (usual.wagons && wagons !== null && !(Number.isInteger(wagons) && wagons > 0 && wagons <= 5000)) return { word: "need_wagons", field: fields.wagons };
  if (!fields.driver.value.trim()) return { word: "need_driver", field: fields.driver };
  const [hours, minutes] = fields.departure.value.split(":").map(Number);
  const departure = fields.departure.value ? Math.round(Date.now() / 1000 + fromNow(3600 * hours + 60 * minutes)) : null;
  const texts = Object.fromEntries(["locomotive", "locomotive_number", "driver"].map((name) => [name, fields[name].value.trim() || null]));
  return { body: { run_id: run.id, mass_t, wagons: usual.wagons ? wagons : null, departure, ...texts } };
}

// Resolves with true once the service has taken the sign-on, or with false if the driver goes back.
function enterTrain(key, run, usual, failure) {
  const form = byId("signing");
  const fields = form.elements;
  let [fault, doubted] = [() => failure, false];
  const draw = () => {
    setText("run-title", `${run.number} · ${wayOf(run)}`);
    setText("usual-mass", say("usually", decimal(usual.mass_t, 0)));
    setText("usual-wagons", say("usually", usual.wagons));
    setText("sign-on", say(doubted ? "confirm" : "sign_on"));
    form.querySelector(".fault").textContent = fault();
    if (fault()) form.querySelector(".actions").scrollIntoView({ block: "nearest" });
  };
  if (!failure) {
    form.reset();
    const others = usual.locomotives.map((name) => html("option", { value: name }, name));
    fields.locomotive.replaceChildren(html("option", { value: "" }, usual.locomotive), ...others);
    fields.wagons.parentNode.hidden = !usual.wagons;
    fields.mass_t.value = usual.wagons ? "" : Math.round(usual.mass_t);
    if (run.departure_s != null && Math.abs(fromNow(run.departure_s)) < NEAR_S) fields.departure.value = clock(run.departure_s);
  }
  form.oninput = () => draw(([fault, doubted] = [() => "", false]));
  open("signing", draw);
  fields.mass_t.focus();
  const attempt = async () => {
    const { body, word, field } = filledIn(fields, run, usual);
    if (body) return call("/v1/tablet/sign-on", key, { method: "PUT", body: { ...body, confirmed: doubted }, patience: 90000 });
    fault = () => say(word);
    field.focus();
    draw();
  };
  const taken = submitted(form, attempt, (error) => {
    const doubts = error.answer?.doubts ?? [];
    fault = () => doubts.map(({ code, given, expected }) => say(`doubt_${code}`, decimal(given, 0), decimal(expected, 0))).join(" ") || inWords(error);
    doubted = doubts.length > 0 && doubts.every((doubt) => doubt.possible);
    draw();
  });
  return Promise.race([taken.then(() => true), new Promise((resolve) => (byId("back").onclick = () => resolve(false)))]);
}

// Asks until the service answers. Its refusals are thrown.
async function patiently(path, key) {
  for (;;) {
    try {
      return await call(path, key);
    } catch (error) {
      if (error.final) throw error;
      showMessage("no_service", "retrying");
      await pause(2000);
    }
  }
}

// The id of the tablet's trip: the one that it is on, or else a new one.
export async function signOn(key) {
  let [run, usual] = [];
  for (;;) {
    const { sign_on: current } = await patiently("/v1/tablet", key);
    if (current?.trip_id) return current.trip_id;
    if (current?.status === "planning") {
      showMessage("planning", "planning_help");
      await pause(500);
      continue;
    }
    let failure = run && current?.error ? say("no_card", current.error) : "";
    do {
      if (!failure) {
        run = await chooseRun(await patiently("/v1/tablet/runs", key));
        usual = await patiently(`/v1/tablet/runs/${run.id}`, key).catch((error) => (error.status === 404 ? null : Promise.reject(error)));
      }
    } while (!(usual && (await enterTrain(key, run, usual, failure))) && !(failure = ""));
  }
}

// The tablet forgets the trip at once, and tells the service when it can.
export async function signOff(key) {
  if (!recall("ended")) return;
  for (;;) {
    const error = await call("/v1/tablet/sign-on", key, { method: "DELETE" }).catch((failure) => failure);
    if (!error || error.final) return keep("ended", false);
    showMessage("no_service", "retrying");
    await pause(2000);
  }
}
