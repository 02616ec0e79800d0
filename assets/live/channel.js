// The page's one WebSocket. spdm_ui/live/routes.py is the other side.

const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 4000;
const UNKNOWN_TICKET = 4404;

/** The address of one of the server's own routes, under whatever sub-path the page is. @param {string} name */
export function routeAddress(name) {
  const base = location.pathname.replace(/\/(Workbench|Plan|Compare|Learn)?\/?$/, "");
  return `${location.origin}${base}/live/${name}`;
}

class Channel {
  /** @type {?{ticket: string, cookie: string, onRedraw: () => void, onState: (isLost: boolean) => void}} */
  #page = null;
  /** @type {?WebSocket} */
  #socket = null;
  /** @type {Map<string, {serial: number, element: Element, receive: (content: object) => void}>} */
  #regions = new Map();
  #serial = 0;
  #retry = 0;

  /** Connect, or move to the ticket of a new session. */
  open(page) {
    const isNew = page.ticket !== this.#page?.ticket;
    this.#page = page;
    if (isNew) this.#connect(FIRST_RETRY_MS);
  }

  /**
   * Hear of a region from the start, for as long as `element` is on the page.
   * @param {string} name @param {Element} element @param {(content: object) => void} receive
   */
  follow(name, element, receive) {
    this.#regions.set(name, { serial: ++this.#serial, element, receive });
    this.#sayReady();
  }

  #connect(wait) {
    clearTimeout(this.#retry);
    this.#socket?.close();
    document.cookie = `${this.#page.cookie}; path=/; max-age=31536000; samesite=lax`;
    const socket = (this.#socket = new WebSocket(routeAddress(this.#page.ticket).replace(/^http/, "ws")));
    socket.onopen = () => {
      this.#page.onState(false);
      this.#sayReady();
    };
    socket.onmessage = ({ data }) => {
      wait = FIRST_RETRY_MS;
      this.#receive(JSON.parse(data));
    };
    socket.onclose = ({ code }) => {
      if (socket !== this.#socket) return;
      // The server has restarted or forgotten this page. Its script gives it a new ticket.
      if (code === UNKNOWN_TICKET) this.#page.onRedraw();
      this.#page.onState(wait > FIRST_RETRY_MS);
      this.#retry = setTimeout(() => this.#connect(Math.min(2 * wait, LONGEST_RETRY_MS)), wait);
    };
  }

  #receive({ redraw, ...contents }) {
    try {
      for (const [name, content] of Object.entries(contents)) {
        const region = this.#regions.get(name);
        if (region?.serial === content.serial) region.receive(content);
      }
      if (redraw) this.#page.onRedraw();
    } finally {
      this.#sayReady();
    }
  }

  #sayReady() {
    if (this.#socket?.readyState !== WebSocket.OPEN) return;
    const shown = [...this.#regions].filter(([, { element }]) => element.isConnected);
    this.#socket.send(JSON.stringify(Object.fromEntries(shown.map(([name, { serial }]) => [name, serial]))));
  }
}

// Each component has its own copy of this module, and all must share one socket.
/** @type {Channel} */
export const channel = (globalThis.spdmChannel ??= new Channel());
