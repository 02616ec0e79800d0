// Asks for a fragment again, but only once the last answer has arrived.

const RETRY_MS = 10_000;
const AFTER_INPUT_MS = 250;
const RECHECK_MS = 20;

/** @type {WeakMap<ShadowRoot, {timer: number, askedAt: number}>} */
const polls = new WeakMap();

// Streamlit gathers changes until its next timer, and runs only the fragment if one is a poll.
// The user's input may need the whole page. So a poll waits after input, and then leaves at once.
let holds = 0;

function hold() {
  holds += 1;
  // Counted from the end of the input's handlers, however long they take.
  setTimeout(() => setTimeout(() => (holds -= 1), AFTER_INPUT_MS));
}

for (const type of ["pointerdown", "click", "keydown"]) addEventListener(type, hold, true);

/**
 * Make a change, and have Streamlit send it before any input can join it. No public call does so.
 * @param {() => void} change
 */
function sendAlone(change) {
  const later = window.setTimeout;
  window.setTimeout = (task, ms, ...rest) => (ms ? later(task, ms, ...rest) : queueMicrotask(task));
  try {
    change();
  } finally {
    window.setTimeout = later;
  }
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
    poll.timer = setTimeout(ask, holds ? RECHECK_MS : RETRY_MS);
    if (holds) return;
    poll.askedAt = performance.now();
    sendAlone(() => setTriggerValue("poll", true));
  }

  clearTimeout(poll.timer);
  poll.timer = setTimeout(ask, poll.askedAt + 1000 * data.seconds - performance.now());
}
