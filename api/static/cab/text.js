// Figures, places and orders as the driver reads them.

import { chosen } from "./controls.js";
import { kilometre, picket } from "./geometry.js";
import { LANGUAGES, say } from "./words.js";

const KGF_CM2_KPA = 98.1;

export const inLanguage = (texts) => texts[LANGUAGES.indexOf(document.documentElement.lang)];

export function decimal(value, digits) {
  const text = value.toFixed(digits).replace(/^-(?=[0.]*$)/, "").replace("-", "−");
  return document.documentElement.lang === "en" ? text : text.replace(".", ",");
}

// Rounded down, and no finer than a driver can use, so that the figure stays calm.
export function distance(metres) {
  if (metres >= 1000) return `${decimal(Math.floor(metres / 100) / 10, 1)}\u00a0${say("km")}`;
  return `${Math.max(Math.floor(metres / 10) * 10, 0)}\u00a0${say("m")}`;
}

export function span(seconds) {
  if (seconds >= 100) return `${Math.round(seconds / 60)} ${say("min")}`;
  return `${Math.max(Math.floor(seconds), 0)} ${say("s")}`;
}

export const speed = (kmh) => `${Math.floor(kmh + 1e-6)}\u00a0${say("kmh")}`;

export const inPickets = (route) => (chosen.places ?? (route.pickets ? "pk" : "km")) === "pk";

export function place(route, position) {
  const figure = inPickets(route) ? picket(route, position).join(` ${say("picket")} `) : decimal(kilometre(route, position), 1);
  return `${say("km")} ${figure}`;
}

// A stretch in running order. Its end lies in the last picket that it covers, and not in the one that begins there.
export function stretch(route, from, to) {
  const inward = inPickets(route) ? Math.min(1, (to - from) / 2) : 0;
  return [...new Set([place(route, from + inward), place(route, to - inward)])].join(" – ");
}

// The notch, the share of effort or the brake's step.
export function setting({ notch, effort_percent: effort, brake_step: step }, notches) {
  if (step) return say("step", step);
  if (notch) return Object.hasOwn(notches, notch) ? inLanguage(notches[notch]) : notch;
  return effort == null ? "" : `${Math.round(effort)}%`;
}

// Cabs in Russia and Ukraine have their gauges in kgf/cm².
export function reduction(kpa) {
  return say("reduction", document.documentElement.lang === "en" ? Math.round(kpa) : decimal(kpa / KGF_CM2_KPA, 1));
}
