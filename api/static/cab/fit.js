// Shrinks text until it fits its box: words, notch names and stations differ much in length.

const spills = (node) => node.scrollWidth > node.clientWidth + 1 || node.scrollHeight > node.clientHeight + 1;

export function fitAll() {
  const nodes = [...document.querySelectorAll(".fitted")];
  const state = (node) => `${node.textContent} ${node.parentNode.clientWidth} ${node.clientWidth} ${innerHeight}`;
  // The innermost first, since a box spills until what is in it fits.
  for (const node of nodes.reverse()) {
    if (node.fitted === state(node)) continue;
    for (let scale = 1; scale > 0.25; scale -= 0.05) {
      node.style.setProperty("--fit", scale);
      if (!spills(node)) break;
    }
    node.fitted = state(node);
  }
}
