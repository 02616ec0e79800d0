// A Plotly chart in the page's colours. The library comes from our own server, once it is needed.

import { routeAddress } from "./channel.js";

const [NARROW, STACKED_HEIGHT] = [600, 260];

let loading = null;

/** @param {string} version */
function library(version) {
  return (loading ??= new Promise((resolve, reject) => {
    const script = Object.assign(document.createElement("script"), { src: routeAddress(`plotly-${version}.js`) });
    script.onload = () => resolve(globalThis.Plotly);
    script.onerror = () => {
      loading = null;
      reject(new Error("The chart library did not load."));
    };
    document.head.append(script);
  }));
}

/** A picture cannot use the page's own font, and its text must be measured in the one that it gets. */
function savePicture(Plotly, { data, layout, clientWidth, clientHeight }) {
  const figure = { data, layout: { ...layout, font: { family: "sans-serif" } } };
  return Plotly.downloadImage(figure, { filename: "spdm-chart", width: clientWidth, height: clientHeight, scale: 3 });
}

/** Put a row of panels one above another, and return their new height. */
function stack(layout) {
  const panels = Object.keys(layout).filter((name) => name.startsWith("xaxis")).sort();
  const rows = panels.length - 0.25;
  panels.forEach((name, index) => {
    layout[name].domain = [0, 1];
    layout[name.replace("x", "y")].domain = [Math.max(0, 1 - (index + 0.75) / rows), 1 - index / rows];
  });
  return (layout.height = STACKED_HEIGHT * panels.length);
}

/** @param {HTMLElement} box @param {{figure: object, plotly: string}} block @param {(name: string, value: number) => void} send */
export async function drawChart(box, { figure, plotly }, send) {
  const style = getComputedStyle(box);
  const { color, fontFamily } = style;
  const wanted = JSON.stringify(figure) + color;
  if (box.wanted === wanted) return;
  box.wanted = wanted;
  box.style.height = `${figure.layout.height}px`;
  const Plotly = await library(plotly);
  if (box.wanted !== wanted || !box.isConnected) return;
  const axis = { gridcolor: "#8884", zerolinecolor: "#8886", automargin: true, title: { standoff: 8, font: { size: 13 } } };
  const template = {
    layout: {
      font: { color, family: fontFamily, size: 13 },
      // A saved picture needs the page's background under its text.
      paper_bgcolor: style.getPropertyValue("--st-background-color") || "#0000",
      plot_bgcolor: "#0000",
      xaxis: { ...axis, showgrid: false, zeroline: false },
      yaxis: axis,
    },
  };
  const { data, layout } = structuredClone(figure);
  if (box.clientWidth < NARROW && layout.xaxis2 && !layout.yaxis.domain[0]) box.style.height = `${stack(layout)}px`;
  const camera = { name: "Download as a picture", icon: Plotly.Icons.camera, click: () => savePicture(Plotly, box) };
  const isFirst = !box.on;
  Plotly.react(box, data, { ...layout, template }, { modeBarButtons: [[camera]], displaylogo: false });
  if (!isFirst) return;
  box.on("plotly_click", ({ points }) => points[0].data.meta && send(points[0].data.meta, points[0].x));
  new ResizeObserver(() => box.offsetParent && Plotly.Plots.resize(box).catch(() => {})).observe(box);
}
