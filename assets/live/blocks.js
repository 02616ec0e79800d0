// Draws a list of blocks, changing only what differs, so that fields keep the focus and lines glide.

import { drawChart } from "./chart.js";

/** @typedef {string | {figure: object, plotly: string}} Block A string is HTML that the server has escaped. */

/** @param {HTMLElement} box @param {Block[]} blocks @param {(name: string, value: ?number) => void} [send] for clicks on a chart */
export function drawBlocks(box, blocks, send) {
  box.classList.add("stack");
  while (box.children.length > blocks.length) box.lastChild.remove();
  blocks.forEach((block, index) => {
    const fresh = Object.assign(document.createElement("div"), { className: block.figure ? "chart" : "text" });
    if (!box.children[index]) box.append(fresh);
    else if (!box.children[index].classList.contains(fresh.className)) box.children[index].replaceWith(fresh);
    if (block.figure) drawChart(box.children[index], block, send);
    else patch(box.children[index], Object.assign(document.createElement("div"), { innerHTML: block }));
  });
}

/** Make the children of `shown` like those of `wanted`. */
function patch(shown, wanted) {
  const targets = [...wanted.childNodes];
  while (shown.childNodes.length > targets.length) shown.lastChild.remove();
  targets.forEach((target, index) => {
    const node = shown.childNodes[index];
    if (!node) return shown.append(target);
    if (node.nodeName !== target.nodeName) return node.replaceWith(target);
    if (node.isEqualNode(target)) return;
    if (node.nodeType === Node.TEXT_NODE) return (node.data = target.data);
    if (node.nodeName === "INPUT") node.value = target.value;
    for (const name of node.getAttributeNames()) if (!target.hasAttribute(name)) node.removeAttribute(name);
    for (const { name, value } of target.attributes) node.setAttribute(name, value);
    patch(node, target);
  });
}
