// The OpenAPI document as a page. FastAPI's own viewers load their code from another site.

import { call } from "./office/service.js";
import { byId, html } from "./dom.js";

function type(schema = {}) {
  const name = schema.$ref?.split("/").at(-1);
  if (name) return [html("a", { href: `#${name}` }, name)];
  if (schema.anyOf) return schema.anyOf.flatMap((option, i) => (i ? [" or ", ...type(option)] : type(option)));
  if (schema.enum) return [schema.enum.join(", ")];
  if (schema.prefixItems) return [`[${schema.prefixItems.map((item) => item.type).join(", ")}]`];
  if (schema.items) return ["list of ", ...type(schema.items)];
  return [schema.contentMediaType ? "file" : schema.type ?? ""];
}

const table = (rows) => html("table", {}, ...rows.map((cells) => html("tr", {}, ...cells.map((cell) => html("td", {}, ...[cell ?? ""].flat())))));
const contents = (content = {}) => Object.entries(content).map(([media, { schema }]) => html("div", {}, `${media} `, ...type(schema)));

function operation(path, method, { description, parameters = [], requestBody, responses }) {
  const refusals = Object.entries(responses).filter(([status]) => status >= 400);
  return html("section", {}, html("h2", {}, `${method.toUpperCase()} ${path}`), html("p", {}, description ?? ""), table([
    ...parameters.map((each) => [`${each.name} (${each.in})`, type(each.schema), each.description]),
    ...(requestBody ? [["body", contents(requestBody.content), ""]] : []),
    ...Object.entries(responses).filter(([status]) => status < 400).map(([status, each]) => [status, contents(each.content)]),
    ["refusals", refusals.flatMap(([status, each]) => [html("abbr", { title: each.description }, status), " "])],
  ]));
}

function model(name, { description, properties = {}, required = [] }) {
  const rows = Object.entries(properties).map(([field, each]) => [field + (required.includes(field) ? "" : "?"), type(each), each.description]);
  return html("section", { id: name }, html("h2", {}, name), html("p", {}, description ?? ""), table(rows));
}

const api = await call("/openapi.json");
byId("reference").append(
  html("p", {}, api.info.description),
  ...Object.entries(api.paths).sort(([a], [b]) => (a < b ? -1 : 1)).flatMap(([path, methods]) => Object.entries(methods).map((each) => operation(path, ...each))),
  ...Object.entries(api.components.schemas).map((each) => model(...each)),
);
