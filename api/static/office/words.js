// The office's language. Its texts are written in English where they are used, and looked up here.

import { PHRASES } from "./phrases.js";

export const LANGUAGES = { en: "English", ru: "Русский", uk: "Українська" };
export const language = () => document.documentElement.lang;

export function setLanguage(code) {
  document.documentElement.lang = Object.hasOwn(LANGUAGES, code) ? code : "en";
  try {
    localStorage.setItem("office.lang", language());
  } catch {
    // it lasts until the page is closed
  }
}

// Each {} takes the next value.
export function t(english, ...values) {
  const text = (Object.hasOwn(PHRASES, english) && PHRASES[english][["ru", "uk"].indexOf(language())]) || english;
  return text.replaceAll("{}", () => values.shift() ?? "{}");
}

try {
  setLanguage(localStorage.getItem("office.lang") ?? navigator.language.slice(0, 2));
} catch {
  setLanguage(navigator.language.slice(0, 2));
}
