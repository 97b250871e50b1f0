// Text reaches the pages only through these helpers and `textContent`, so a name from a file never becomes markup.

export const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else node.setAttribute(name, value);
  }
  node.append(...children);
  return node;
}

export const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export function setText(id, text) {
  const node = byId(id);
  if (node.textContent !== text) node.textContent = text;
}

const two = (value) => String(Math.floor(value)).padStart(2, "0");

export function duration(seconds) {
  const whole = Math.round(Math.abs(seconds));
  const minutes = whole < 3600 ? Math.floor(whole / 60) : `${Math.floor(whole / 3600)}:${two((whole / 60) % 60)}`;
  return `${minutes}:${two(whole % 60)}`;
}

export function clock(seconds) {
  const minutes = ((Math.round(seconds / 60) % 1440) + 1440) % 1440;
  return `${two(minutes / 60)}:${two(minutes % 60)}`;
}
