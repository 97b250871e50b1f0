// The office: a page for each subject, chosen by the address after the #.

import { byId, html, setText } from "../dom.js";
import { cardPage, cardsPage } from "./cards.js";
import { linePage, linesPage } from "./lines.js";
import { reportPage } from "./report.js";
import { runsPage } from "./runs.js";
import { call, leavePage, poll } from "./service.js";
import { tabletsPage } from "./tablets.js";
import { trainPage, trainsPage } from "./trains.js";
import { tripsPage } from "./trips.js";
import { button } from "./widgets.js";
import { warningsPage } from "./warnings.js";
import { LANGUAGES, language, setLanguage, t } from "./words.js";

// Each has its name, its list, and perhaps a page for one of its kind.
const PAGES = {
  cards: ["Cards", cardsPage, cardPage],
  trips: ["Trips", tripsPage],
  warnings: ["Warnings", warningsPage],
  lines: ["Lines", linesPage, linePage],
  trains: ["Trains", trainsPage, trainPage],
  runs: ["Runs", runsPage],
  tablets: ["Tablets", tabletsPage],
  report: ["Report", reportPage],
};

let [signedIn, turn] = [false, 0];

function drawHeader(subject) {
  const links = Object.entries(PAGES).map(([key, [name]]) => html("a", { href: `#/${key}`, ...(key === subject && { "aria-current": "page" }) }, t(name)));
  const options = Object.entries(LANGUAGES).map(([value, name]) => html("option", { value, ...(value === language() && { selected: "" }) }, name));
  const change = ({ target }) => show(setLanguage(target.value));
  const signOut = () => call("/sign-out", "POST").then(() => location.reload());
  byId("top").replaceChildren(
    html("img", { src: "/static/icon.svg", width: 28, height: 28, alt: "coastpoint" }),
    html("nav", {}, ...links),
    html("a", { href: "/docs" }, "HTTP API"),
    html("select", { "aria-label": t("Language"), change }, ...options),
    signedIn ? button(t("Sign out"), signOut) : "",
  );
}

async function show() {
  const mine = ++turn;
  if (/^#\w+$/.test(location.hash)) return location.replace(`#/cards/${location.hash.slice(1)}`); // an older link to a plan
  const [, given, ...ids] = location.hash.split("/");
  const subject = Object.hasOwn(PAGES, given) ? given : "cards";
  const [name, list, one] = PAGES[subject];
  leavePage();
  drawHeader(subject);
  document.title = `${t(name)} · coastpoint`;
  byId("view").replaceChildren(html("p", { class: "soft" }, t("Loading…")));
  const parts = await (one && ids.length ? one(...ids.map(encodeURIComponent)) : list()).catch((error) => [
    html("section", {}, html("p", { class: "fault", role: "alert" }, error.message), button(t("Try again"), show)),
  ]);
  if (mine !== turn) return;
  byId("view").replaceChildren(...parts);
  byId("view").focus({ preventScroll: true });
  scrollTo(0, 0);
  poll(watchService);
}

async function watchService() {
  const state = await fetch("/ready").then((response) => response.json()).catch(() => null);
  const trouble = !state ? "The service does not answer." : state.status === "database" ? "The service cannot write to its database." : "";
  byId("banner").className = trouble ? "fault" : "";
  setText("banner", t(trouble || (state.compiling ? "The service is compiling its solvers. This happens once, and takes about a minute." : "")));
}

addEventListener("hashchange", show);
signedIn = (await call("/session").catch(() => null))?.signed_in;
show();
