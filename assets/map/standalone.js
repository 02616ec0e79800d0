// Starts a map from data in the page itself. spdm_core/publishing/live_map.py is the other side.

/** @param {HTMLElement} host */
async function startMap(host) {
  const bytes = Uint8Array.from(atob(host.dataset.content), (letter) => letter.charCodeAt(0));
  const unpacked = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  const { markup, sources, message } = await new Response(unpacked).json();
  const { Widget } = await import(link(sources, "map/widget.js"));
  const parent = host.attachShadow({ mode: "open" });
  parent.innerHTML = markup;
  const root = parent.querySelector(".root");
  root.widget = new Widget(parent);
  root.widget.receive(message, null);
}

startMap(document.currentScript.previousElementSibling);
