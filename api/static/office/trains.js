// The kept trains: composed from the library or uploaded, and what was understood of one.

import { html } from "../dom.js";
import { choice, field, files, form, goTo, pair, readNumber } from "./forms.js";
import { call, multipart } from "./service.js";
import { button, columns, deleteButton, figure, link, list, notes, section, table, under, when } from "./widgets.js";
import { t } from "./words.js";

const MOST_GROUPS = 20;

function composer({ locomotives, wagons }) {
  const groups = html("div", {});
  const addGroup = () => {
    const i = groups.children.length;
    const types = choice("Wagons", `type${i}`, Object.keys(wagons).map((type) => [type, type.replace(/^[a-z]+/, (word) => t(word))]));
    if (i < MOST_GROUPS) groups.append(pair(types, field("How many", `count${i}`, { read: readNumber }), field("Each, t", `mass${i}`, { read: readNumber })));
  };
  addGroup();
  const engine = pair(choice("Locomotive", "locomotive", locomotives.map((name) => [name, name])), field("How many", "locomotives", { value: 1, read: readNumber }));
  const hint = html("p", { class: "soft" }, t("Groups go from the head. With no mass, a wagon is loaded."), " ", button(t("Add a group"), addGroup));
  return form([field("Name", "name"), engine, groups, hint], "Add the train", async ({ name, locomotive, locomotives: count, ...values }) => {
    const given = [...groups.children].map((_, i) => ({ type: values[`type${i}`], count: values[`count${i}`], mass_t: values[`mass${i}`] }));
    const body = { name, locomotive, locomotives: count, wagons: given.filter((group) => group.count || group.mass_t) };
    if (body.wagons.some((group) => !group.count)) throw new Error(t("Say how many wagons each group has."));
    return goTo(`/trains/${(await call("/v1/library/trains", "POST", body)).id}`);
  });
}

export async function trainsPage() {
  const fields = [field("Name", "name"), files("File of the train", "train", { several: true, required: true, hint: "With any files that it names." })];
  const upload = form(fields, "Upload the train", async (values) => goTo(`/trains/${(await call("/v1/trains", "POST", multipart(values))).id}`));
  const cells = (train, refresh) => [under(link(train.name, `#/trains/${train.id}`), when(train.created)), deleteButton(`/v1/trains/${train.id}`, train.name, refresh)];
  return columns([section(t("From the library"), composer(await call("/v1/library"))), section(t("From a file"), upload)], [section(t("Trains"), list("/v1/trains", [], cells))]);
}

export async function trainPage(id) {
  const { name, understood: train, notes: said } = await call(`/v1/trains/${id}`);
  const rows = [
    [t("Locomotive"), `${train.locomotives} × ${train.locomotive || name}`],
    [t("Mass without locomotives"), `${figure(train.consist_mass_t)} ${t("t")}`],
    [t("Length"), `${figure(train.length_m)} ${t("m")}`],
    [t("Top speed"), `${figure(train.max_speed_kmh)} ${t("km/h")}`],
    ...train.wagons.map((group) => [t("Wagons"), `${group.count} × ${t(group.name)}, ${figure(group.mass_t, 1)} ${t("t")}`]),
    [t("Notches"), train.stepless ? t("stepless") : train.notches.map((notch) => notch.name).join(", ")],
  ];
  return [section(name, table([], rows), notes(said), link(t("New card"), "#/cards"))];
}
