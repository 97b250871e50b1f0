// The cab's page. At /cab/ID it shows that trip. At /cab it is the tablet's app: it pairs, signs on and rides.

import { byId, setText } from "../dom.js";
import { choose, setUpControls } from "./controls.js";
import { showTrip } from "./display.js";
import { fitAll } from "./fit.js";
import { upload } from "./link.js";
import { pair, redrawForms, showMessage, signOff, signOn } from "./signon.js";
import { keep, recall } from "./storage.js";
import { inPickets } from "./text.js";
import { Trip } from "./trip.js";

let trip = null;

function show() {
  const now = new Date(trip ? trip.now() * 1000 : Date.now());
  setText("time", now.toTimeString().slice(0, 8));
  if (trip && trip.link !== "refused") {
    document.body.dataset.view = "driving";
    showTrip(trip);
  }
  fitAll();
}

function leave() {
  keep("ended", Boolean(trip.signedOn));
  for (const name of ["trip", "link"]) keep(name, null);
  location.assign("/cab");
}

function ride(id, key, signedOn, linked) {
  trip = new Trip(id, key, signedOn, () => {
    if (trip.link === "refused") showMessage("dead_link", linked ? "dead_link_help" : "dead_trip_help", linked ? {} : { start_again: leave });
    show();
  });
  byId("leave").hidden = linked;
  trip.start();
}

async function runApp() {
  const code = new URLSearchParams(location.hash.slice(1)).get("code");
  if (code) {
    byId("pairing").elements.code.value = code;
    history.replaceState(null, "", location.pathname + location.search);
    for (const name of ["key", "trip", "link"]) keep(name, null);
  }
  // With no network, the trip that was under way goes on from what the tablet holds.
  if (recall("key") && recall("trip")) return ride(recall("trip"), recall("key"), true, false);
  if (!recall("key") && recall("link")) return ride(recall("link").id, recall("link").key, false, false);
  const uploads = setInterval(upload, 5000);
  for (let why = ""; !trip; why = "unpaired") {
    const key = recall("key") ?? (await pair(why));
    try {
      await signOff(key);
      keep("trip", await signOn(key));
      ride(recall("trip"), key, true, false);
    } catch (error) {
      if (error.status !== 401) return showMessage("no_service", error.message, { start_again: () => location.reload() });
      keep("key", null);
    }
  }
  clearInterval(uploads);
}

setUpControls(() => {
  redrawForms();
  show();
});
byId("places").onclick = () => trip.bundle && choose("places", inPickets(trip.bundle.route) ? "km" : "pk");
byId("gps").onclick = () => show(trip.switchSensor());
byId("leave").onclick = () => byId("leaving").showModal();
byId("leaving").onclose = ({ target }) => target.returnValue === "leave" && leave();
setInterval(show, 250);
document.addEventListener("visibilitychange", show);
addEventListener("hashchange", () => location.reload()); // a pairing link, opened while the app is
navigator.serviceWorker?.register("/cab-worker.js", { scope: "/cab" }).catch(() => {});

const [, , linkedId] = location.pathname.split("/");
if (linkedId) ride(linkedId, new URLSearchParams(location.search).get("key"), false, true);
else runApp();
show();
