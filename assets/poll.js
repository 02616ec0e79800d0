// Asks for a fragment again, but only once the last answer has arrived.

const RETRY_MS = 10_000;
const AFTER_INPUT_MS = 250;
const GAP_MS = 20;

/** @type {WeakMap<ShadowRoot, {timer: number, askedAt: number}>} */
const polls = new WeakMap();

// Streamlit merges changes made at one moment into a single run of one fragment. So a poll keeps
// clear of the user's input, which may need the whole page, and of other polls.
let holds = 0;

/** @param {number} ms */
function hold(ms) {
  holds += 1;
  setTimeout(() => (holds -= 1), ms);
}

for (const type of ["pointerdown", "click", "keydown"]) {
  addEventListener(type, () => hold(AFTER_INPUT_MS), true);
}

/**
 * Streamlit calls this with each answer, on the same element.
 * @param {{parentElement: ShadowRoot, data: {seconds: number}, setTriggerValue: (name: string, value: unknown) => void}} component
 */
export default function answered({ parentElement, data, setTriggerValue }) {
  const poll = polls.get(parentElement) ?? { timer: 0, askedAt: performance.now() };
  polls.set(parentElement, poll);

  function ask() {
    if (!parentElement.isConnected) return;
    poll.timer = setTimeout(ask, holds ? GAP_MS : RETRY_MS);
    if (holds) return;
    poll.askedAt = performance.now();
    setTriggerValue("poll", true);
    hold(GAP_MS);
  }

  clearTimeout(poll.timer);
  poll.timer = setTimeout(ask, poll.askedAt + 1000 * data.seconds - performance.now());
}
