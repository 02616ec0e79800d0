// Streamlit calls this again with each new message, on the same element.

import { Widget } from "./widget.js";

/** @param {{parentElement: ShadowRoot, data: object, setStateValue: (name: string, value: unknown) => void}} component */
export default function render({ parentElement, data, setStateValue }) {
  const root = parentElement.querySelector(".root");
  root.widget ??= new Widget(parentElement);
  root.widget.receive(data, (events) => setStateValue("events", events));
}
