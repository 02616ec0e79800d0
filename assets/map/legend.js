// The legend, whose entries are also the layers' switches.

import { showsOrigins } from "./markers.js";
import { element } from "./pen.js";
import { trafficBands } from "./traffic.js";
import { fullest } from "./travel.js";
import { actionColour } from "./types.js";

/**
 * @param {HTMLElement} box @param {import("./types.js").Scene} scene @param {() => void} onToggle
 */
export function showLegend(box, scene, onToggle) {
  const listed = legendEntries(scene).filter(([layer]) => !(scene.view.story && scene.hidden.has(layer)));
  // Rebuilding would take the keyboard's focus away, so it waits for a real change.
  const signature = JSON.stringify([listed, scene.view.story && [...scene.hidden]]);
  if (box.dataset.signature === signature) return;
  box.dataset.signature = signature;
  box.replaceChildren(
    ...listed.map(([layer, ...pieces]) => {
      const button = element("button", { title: "Show or hide this layer" }, ...pieces.map(swatch));
      button.ariaPressed = String(!scene.hidden.has(layer));
      button.dataset.layer = layer;
      button.onclick = () => {
        if (!scene.hidden.delete(layer)) scene.hidden.add(layer);
        button.ariaPressed = String(!scene.hidden.has(layer));
        onToggle();
      };
      return button;
    }),
  );
}

/** @param {string | {shape: string, style: string}} piece */
function swatch(piece) {
  return typeof piece === "string" ? element("span", {}, piece) : element("i", { className: piece.shape, style: piece.style });
}

// `colours` are for a saved picture, which cannot read a style.
const bar = (colour, shape = "", colours = [colour]) => ({ shape, colours, style: `background: ${colour}` });

/** Each entry is its layer, then its words and swatches. @param {import("./types.js").Scene} scene @returns {[string, ...any[]][]} */
export const legendEntries = (scene) => [...entries(scene)];

function* entries(scene) {
  const { view, palette, lens } = scene;
  for (const { label, series } of lens === "roads" || view.isAnswer ? view.marks : []) yield [label, bar(palette.series[series]), label];
  yield* ({ roads: roadEntries, traffic: trafficEntries, weak: weakEntries }[lens] ?? accessEntries)(scene);
  if (view.hazard.isShaking) yield ["hazard", bar(`${palette.hazard}44`, "area"), "Stronger shaking"];
  else if (view.hazard.image || (view.hazard.isFlood && view.hazard.outlines.length)) yield ["hazard", bar(`${palette.flood}66`, "area"), "Flood"];
  else if (view.hazard.outlines.length) yield ["hazard", bar(`${palette.hazard}44`, "dot"), "Hazard"];
  const ring = { shape: "ring", colours: [palette.ink], style: `border: 2px solid ${palette.ink}` };
  const square = bar(palette.ink, "square");
  yield ["trips", ...(showsOrigins(view) ? [ring, "Origin"] : []), square, view.trips.goal];
  const hollow = (colour) => ({ shape: "square", colours: [colour], style: `border: 2px solid ${colour}` });
  if (view.damage.candidates.some(({ verb }) => verb)) yield ["candidates", hollow(palette.accent), "On offer", bar(palette.accent, "square"), "Open"];
  if (view.damage.candidates.some(({ verb }) => !verb)) yield ["candidates", hollow(palette.muted), "Flooded"];
}

const capital = (word) => word[0].toUpperCase() + word.slice(1);

function* accessEntries({ view, palette, lens, picture, hidden }) {
  const stripes = `repeating-linear-gradient(135deg, ${palette.cut_off} 0 3px, ${palette.cut_off}88 3px 4px)`;
  const step = view.cells.shadeMinutes;
  const span = (index) => (index === palette.minutes.length - 1 ? `over ${index * step} min` : `${index * step}–${(index + 1) * step}`);
  const shades = palette.minutes.flatMap((colour, index) => [bar(colour, "area"), span(index)]);
  const gains = [bar(palette.gains[1], "area"), "Reconnected", bar(palette.gains[0], "area"), "Quicker", bar(palette.building, "area"), "Unchanged"];
  const cutOff = hidden.has("damage") ? [] : [bar(stripes, "area", [palette.cut_off]), lens === "change" ? "Still cut off" : "Cut off"];
  yield ["people", ...cutOff, ...(lens === "change" ? gains : ["Trip time:", ...shades])];
  if (picture) yield ["repairs", bar(palette.ink), capital(view.damage.words.done), ...(lens === "days" ? [bar(palette.series[0]), "Crew at work"] : [])];
  if (lens === "days" && view.days.depots.length) yield ["repairs", bar(palette.series[0], "triangle"), "Depot"];
}

function* trafficEntries(scene) {
  yield ["traffic", "Traffic, as a share of capacity:", ...trafficBands(scene).flatMap(([colour, label]) => [bar(colour), label])];
  if (scene.picture) yield ["repairs", bar(scene.palette.ink), capital(scene.view.damage.words.done)];
}

function* weakEntries({ palette }) {
  yield ["weak", "Its loss would:", bar(palette.cut_off, "wedge"), "Cut someone off", bar(palette.series[0], "wedge"), "Mean a detour"];
}

function* roadEntries({ view, palette }) {
  const hasFrames = view.frames.length > 0;
  if (hasFrames || view.plans.length) {
    const share = view.trip === null ? "Share of travel on a road" : "Chance that this trip uses a road";
    const ramp = bar(`linear-gradient(90deg, ${palette.travel})`, "wedge", palette.travel);
    if (!view.isAnswer) yield ["travel", `${share}${hasFrames ? " (x)" : ""}: 0`, ramp, `${+(100 * fullest(view)).toPrecision(2)}%`];
    const actions = view.run.actions.flatMap((name, index) => [bar(actionColour(palette, index + 1), "outlined"), name]);
    if (view.run.roads.length) yield ["repairs", `${capital(view.damage.words.plural)}${hasFrames ? " (y)" : ""}:`, ...actions];
  }
  if (view.damage.isUniform && view.run) return;
  if (view.damage.options.roads.length) yield ["damage", "Damage:", ...palette.damage.flatMap((colour, index) => (view.damage.severities.includes(index + 1) ? [bar(colour), view.damage.names[index + 1]] : []))];
}
