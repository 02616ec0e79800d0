// Draws a list of blocks, changing only what differs, so that fields keep the focus and lines glide.

import { drawChart } from "./chart.js";

/**
 * @typedef {string | {figure: object, plotly: string} | {columns: Block[][], widths: number[]}} Block
 * A string is HTML that the server has escaped.
 */

/** @param {HTMLElement} box @param {Block[]} blocks @param {(name: string, value: ?number) => void} send */
export function drawBlocks(box, blocks, send) {
  box.classList.add("stack");
  childrenFor(box, blocks.map((block) => (block.figure ? "chart" : block.columns ? "columns" : "text"))).forEach((child, index) => {
    const block = blocks[index];
    if (block.figure) return drawChart(child, block, send);
    if (!block.columns) return patch(child, Object.assign(document.createElement("div"), { innerHTML: block }));
    childrenFor(child, block.columns.map(() => "stack")).forEach((column, place) => {
      column.style.flexGrow = block.widths[place] ?? 1;
      drawBlocks(column, block.columns[place], send);
    });
  });
}

/** Give `box` one child of each class, keeping those that it has. */
function childrenFor(box, classes) {
  while (box.children.length > classes.length) box.lastChild.remove();
  return classes.map((className, index) => {
    const child = box.children[index];
    if (child?.classList.contains(className)) return child;
    const fresh = Object.assign(document.createElement("div"), { className });
    if (child) child.replaceWith(fresh);
    else box.append(fresh);
    return fresh;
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
