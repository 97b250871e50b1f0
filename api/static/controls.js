// The four buttons. A choice in the address outranks the one that the tablet remembers.

import { byId } from "./dom.js";
import { LANGUAGES, say } from "./words.js";

const CHOICES = { lang: LANGUAGES, theme: ["night", "day"], dim: ["0", "1", "2"], sound: ["off", "on"] };
const BUTTONS = { lang: "language", theme: "theme", dim: "dim", sound: "sound" };
const chosen = {};
let audio;

function remembered(name) {
  try {
    return localStorage.getItem(name);
  } catch {
    return null; // storage is switched off
  }
}

function remember(name, value) {
  const address = new URL(location);
  address.searchParams.set(name, value);
  history.replaceState(null, "", address);
  try {
    localStorage.setItem(name, value);
  } catch {
    // the address keeps the choice
  }
}

function apply() {
  const root = document.documentElement;
  root.lang = chosen.lang;
  Object.assign(root.dataset, { theme: chosen.theme, dim: chosen.dim });
  byId("language").textContent = say("language");
  byId("sound").setAttribute("aria-pressed", chosen.sound === "on");
  byId("ahead").setAttribute("aria-label", say("ahead"));
  for (const id of Object.values(BUTTONS)) byId(id).setAttribute("aria-label", say(`${id}_button`));
  for (const node of document.querySelectorAll("[data-word]")) node.textContent = say(node.dataset.word);
}

// Rising for new advice, falling for its end.
export function chime(rising) {
  if (chosen.sound !== "on") return;
  audio ??= new AudioContext();
  audio.resume();
  (rising ? [660, 880] : [660, 440]).forEach((frequency, i) => {
    const tone = new OscillatorNode(audio, { frequency });
    tone.connect(new GainNode(audio, { gain: 0.15 })).connect(audio.destination);
    tone.start(audio.currentTime + i * 0.14);
    tone.stop(audio.currentTime + i * 0.14 + 0.12);
  });
}

export function setUpControls(redraw) {
  const asked = new URLSearchParams(location.search);
  for (const [name, values] of Object.entries(CHOICES)) {
    const wishes = [asked.get(name), remembered(name), navigator.language.slice(0, 2)];
    chosen[name] = wishes.find((wish) => values.includes(wish)) ?? values[0];
    byId(BUTTONS[name]).addEventListener("click", () => {
      chosen[name] = values[(values.indexOf(chosen[name]) + 1) % values.length];
      remember(name, chosen[name]);
      apply();
      redraw();
      if (name === "sound") chime(true);
    });
  }
  apply();
  const stayAwake = () => navigator.wakeLock?.request("screen").catch(() => {});
  document.addEventListener("visibilitychange", stayAwake);
  stayAwake();
}
