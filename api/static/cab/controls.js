// The buttons. A choice in the address outranks the one that the tablet remembers.

import { byId } from "../dom.js";
import { LANGUAGES, say } from "./words.js";

// The first of each is the default. Places are by default as the line's own tables write them.
const CHOICES = { lang: LANGUAGES, theme: ["night", "day"], dim: ["0", "1", "2"], sound: ["news", "on", "off"], places: [null, "km", "pk"] };
const BUTTONS = { lang: "language", theme: "theme", dim: "dim", sound: "sound" };
// Rising for a new order, falling for the end of advice, and a warble for a new restriction.
const TONES = { order: [660, 880], end: [660, 440], news: [1175, 880, 1175, 880, 1175, 880] };

export const chosen = {};
let audio;
let redraw;

function remembered(name) {
  try {
    return localStorage.getItem(name);
  } catch {
    return null; // storage is switched off
  }
}

export function choose(name, value) {
  chosen[name] = value;
  const address = new URL(location);
  address.searchParams.set(name, value);
  history.replaceState(null, "", address);
  try {
    localStorage.setItem(name, value);
  } catch {
    // the address keeps the choice
  }
  apply();
  redraw();
}

function apply() {
  const root = document.documentElement;
  root.lang = chosen.lang;
  Object.assign(root.dataset, { theme: chosen.theme, dim: chosen.dim, sound: chosen.sound });
  byId("language").textContent = say("language");
  byId("ahead").setAttribute("aria-label", say("ahead"));
  byId("places").title = say("places_button");
  for (const id of ["language", "theme", "dim", "gps", "leave"]) byId(id).setAttribute("aria-label", say(`${id}_button`));
  byId("sound").setAttribute("aria-label", say(`sound_${chosen.sound}`));
  for (const node of document.querySelectorAll("[data-word]")) node.textContent = say(node.dataset.word);
}

export function chime(kind) {
  if (chosen.sound !== "on" && chosen.sound !== kind) return;
  audio ??= new AudioContext();
  audio.resume();
  // Before the first touch a browser holds sound back, and would then play all of it late.
  if (audio.state !== "running" && navigator.userActivation?.hasBeenActive === false) return;
  TONES[kind].forEach((frequency, i) => {
    const tone = new OscillatorNode(audio, { frequency });
    tone.connect(new GainNode(audio, { gain: kind === "news" ? 0.3 : 0.15 })).connect(audio.destination);
    tone.start(audio.currentTime + i * 0.14);
    tone.stop(audio.currentTime + i * 0.14 + 0.12);
  });
}

export function setUpControls(onChange) {
  redraw = onChange;
  const asked = new URLSearchParams(location.search);
  for (const [name, values] of Object.entries(CHOICES)) {
    const wishes = [asked.get(name), remembered(name), name === "lang" && navigator.language.slice(0, 2)];
    chosen[name] = wishes.find((wish) => wish && values.includes(wish)) ?? values[0];
  }
  for (const [name, id] of Object.entries(BUTTONS)) {
    byId(id).addEventListener("click", () => {
      choose(name, CHOICES[name][(CHOICES[name].indexOf(chosen[name]) + 1) % CHOICES[name].length]);
      if (name === "sound") chime(chosen.sound === "on" ? "order" : "news");
    });
  }
  apply();
  const stayAwake = () => navigator.wakeLock?.request("screen").catch(() => {});
  document.addEventListener("visibilitychange", stayAwake);
  stayAwake();
}
