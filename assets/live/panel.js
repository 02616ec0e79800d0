// A panel of blocks. Streamlit calls this again with each script run, on the same element.

import { element } from "../map/pen.js";
import { drawBlocks } from "./blocks.js";
import { channel } from "./channel.js";

/** @param {{parentElement: HTMLElement, data: {region: string, stamp: number, blocks: object[]}, setTriggerValue: (name: string, value: unknown) => void}} component */
export default function render({ parentElement, data, setTriggerValue }) {
  const box = parentElement.querySelector(".blocks") ?? parentElement.appendChild(element("div", { className: "blocks" }));
  const send = (name, value) => box.report("event", { name, value });
  /** The script and the channel both send blocks, and either may arrive late. */
  function show({ blocks }, stamp) {
    if (stamp < box.stamp) return;
    box.stamp = stamp;
    drawBlocks(box, blocks, send);
  }
  if (!box.report) channel.follow(data.region, box, ({ view, stamp }) => show(view, stamp));
  box.report = setTriggerValue;
  box.onclick = ({ target }) => target.matches("button[name]") && send(target.name, Number(target.value));
  show(data, data.stamp);
}
