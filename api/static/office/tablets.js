// Pairing tablets, and revoking them.

import { html, svg } from "../dom.js";
import { field, form, readNumber } from "./forms.js";
import { call } from "./service.js";
import { badge, button, columns, copyButton, list, section, under, when } from "./widgets.js";
import { t } from "./words.js";

const STATES = { waiting: ["waiting for its code", ""], expired: ["code expired", ""], paired: ["paired", "good"], revoked: ["revoked", "bad"] };
const QUIET = 4; // modules of white around a QR code

function invitation({ name, code, url, qr }) {
  const size = qr.length + 2 * QUIET;
  const dark = qr.flatMap((line, y) => [...line].map((module, x) => (module === "1" ? `M${x + QUIET} ${y + QUIET}h1v1h-1z` : "")));
  const picture = svg("svg", { class: "qr", viewBox: `0 0 ${size} ${size}`, role: "img", "aria-label": url }, svg("path", { d: dark.join("") }));
  const help = t("On {}, scan this, or open {} and type the code. It works once, within 15 minutes.", name, `${location.origin}/cab`);
  return html("div", {}, html("p", {}, help), picture, html("p", { class: "code" }, `${code.slice(0, 4)} ${code.slice(4)}`), copyButton(url));
}

function cells(tablet, refresh) {
  const revoke = () => confirm(t("Revoke {}? It will have to be paired again.", tablet.name)) && call(`/v1/tablets/${tablet.id}`, "DELETE").then(refresh);
  return [under(tablet.name, when(tablet.created), tablet.trip_id && t("on a trip")), badge(...STATES[tablet.state]), tablet.state === "revoked" ? "" : button(t("Revoke"), revoke)];
}

export async function tabletsPage() {
  const tablets = list("/v1/tablets", [], cells);
  const fields = [field("Name", "name", { required: true }), field("Behind the head, m", "antenna_m", { read: readNumber, hint: "Empty, if it rides in the leading cab." })];
  const invite = async (values, node) => {
    const made = await call("/v1/tablets", "POST", { ...values, origin: location.origin });
    node.reset();
    await tablets.refresh();
    return invitation(made);
  };
  return columns([section(t("Pair a tablet"), form(fields, "Make a code", invite))], [section(t("Tablets"), tablets)]);
}
