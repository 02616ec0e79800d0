// Opens the channel, says when it is lost, and runs the page's script when a job has ended.

import { channel } from "./channel.js";
import { shareTheme } from "./theme.js";

const RECHECK_MS = 200;
// The server must have begun on the page that a link leads to, before a redraw of this one reaches it.
const LEAVING_MS = 1000;
const RUNNING = "[data-test-script-state=running]";
let isPressed = false;
let leftAt = -Infinity;
// Until the server begins on a button's run, nothing on the page shows that it may open a dialog.
let clickedAt = -Infinity;
let waiting = 0;

shareTheme();
addEventListener("pointerdown", () => (isPressed = true), true);
for (const type of ["pointerup", "pointercancel", "blur"]) addEventListener(type, () => (isPressed = false));
addEventListener("click", ({ target, timeStamp }) => target.closest?.("[data-testid=stPageLink-NavLink]") && (leftAt = timeStamp), true);
addEventListener("click", ({ target, timeStamp }) => target.closest?.("[data-testid=stButton] button") && (clickedAt = timeStamp), true);
new MutationObserver(() => document.querySelector(RUNNING) && (clickedAt = -Infinity)).observe(document.body, {
  subtree: true,
  attributeFilter: ["data-test-script-state"],
});

/** @param {{parentElement: HTMLElement, data: {ticket: string, cookie: string, place: string}, setTriggerValue: (name: string, value: unknown) => void}} component */
export default function connect({ parentElement, data, setTriggerValue }) {
  function onRedraw() {
    clearTimeout(waiting);
    // A script run would close an open dialog, or take a slider from under the pointer.
    const isBusy = isPressed || document.querySelector("[role=dialog]");
    // During a run, the browser may name a page that the server is only passing through.
    const isOnItsWay = performance.now() < Math.max(leftAt, clickedAt) + LEAVING_MS || document.querySelector(RUNNING);
    if (isBusy || isOnItsWay) waiting = setTimeout(onRedraw, RECHECK_MS);
    else setTriggerValue("redraw", data.place);
  }

  function onState(isLost) {
    parentElement.querySelector(".toast")?.remove();
    if (!isLost) return;
    const text = "The live connection is lost, so this page may be behind. Reconnecting…";
    parentElement.append(Object.assign(document.createElement("p"), { className: "toast", role: "status", textContent: text }));
  }

  channel.open({ ...data, onRedraw, onState });
  channel.follow("downloads", parentElement, ({ view }) => document.body.classList.toggle("making", view.count > 0));
}
