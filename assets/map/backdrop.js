// What stays still while EM plays: tiles, the hazard, the roads and their damage.

import { freshContext, indicesWhere, strokeRoads } from "./pen.js";
import { CLOSED } from "./types.js";

const KEPT_IMAGES = 200;

export class Backdrop {
  #canvas = document.createElement("canvas");
  #drawnFor = [];
  /** @type {Map<string, HTMLImageElement>} */
  #images = new Map();

  /** @param {() => void} onImage called when a picture has loaded */
  constructor(onImage) {
    this.onImage = onImage;
  }

  /** Return the layer, drawn again only if it has changed. @param {import("./types.js").Scene} scene */
  canvasFor(scene) {
    const { view, camera, palette, hidden } = scene;
    const inputs = [camera.projection, view.damage, view.hazard, view.tiles?.url, palette, !scene.picture, view.stale, view.marks.length, [...hidden].join()];
    if (inputs.some((input, index) => input !== this.#drawnFor[index])) {
      this.#drawnFor = inputs;
      const context = freshContext(this.#canvas, camera.width, camera.height);
      context.fillStyle = palette.paper;
      context.fillRect(0, 0, camera.width, camera.height);
      if (view.tiles && view.geometry.world) this.#tiles(context, scene);
      if (!hidden.has("hazard")) this.#hazard(context, scene);
      drawRoads(context, scene);
    }
    return this.#canvas;
  }

  /** Return a picture if it has loaded. One that fails simply stays away. */
  #image(address) {
    if (!this.#images.has(address)) {
      if (this.#images.size >= KEPT_IMAGES) this.#images.delete(this.#images.keys().next().value);
      const image = new Image();
      image.onload = () => {
        this.#drawnFor = [];
        this.onImage();
      };
      image.src = address;
      this.#images.set(address, image);
    }
    const image = this.#images.get(address);
    return image.complete && image.naturalWidth ? image : null;
  }

  #tiles(context, { view, camera }) {
    const { x, y, size } = view.geometry.world;
    const zoom = Math.max(0, Math.min(19, Math.round(Math.log2((size * camera.scale) / 256))));
    const count = 2 ** zoom;
    const side = (size * camera.scale) / count;
    const [left, top] = camera.toScreen(x, y);
    context.globalAlpha = 0.45;
    for (let row = Math.max(0, Math.floor(-top / side)); row < count && top + row * side < camera.height; row++) {
      for (let col = Math.max(0, Math.floor(-left / side)); col < count && left + col * side < camera.width; col++) {
        const image = this.#image(view.tiles.url.replace("{z}", zoom).replace("{x}", col).replace("{y}", row));
        if (image) context.drawImage(image, left + col * side, top + row * side, side, side);
      }
    }
    context.globalAlpha = 1;
  }

  #hazard(context, { view: { hazard }, camera, palette }) {
    const image = hazard.image && this.#image(`data:image/png;base64,${hazard.image}`);
    if (image) {
      const [west, south, east, north] = hazard.bounds;
      context.globalAlpha = 0.65;
      context.drawImage(image, ...camera.toScreen(west, north), (east - west) * camera.scale, (north - south) * camera.scale);
      context.globalAlpha = 1;
    }
    const [areas, lines] = [new Path2D(), new Path2D()];
    for (const outline of hazard.outlines) {
      const count = outline.length / 2;
      const closed = outline[0] === outline.at(-2) && outline[1] === outline.at(-1);
      const path = closed && count > 1 ? areas : lines;
      const [x, y] = camera.place(outline, 0);
      path.moveTo(count === 1 ? x + 7 : x, y);
      if (count === 1) path.arc(x, y, 7, 0, 2 * Math.PI);
      for (let i = 1; i < count; i++) path.lineTo(...camera.place(outline, i));
    }
    context.fillStyle = `${palette.hazard}14`;
    context.fill(areas, "evenodd");
    context.strokeStyle = `${palette.hazard}66`;
    context.lineWidth = 1;
    context.stroke(areas);
    context.lineWidth = 5;
    context.stroke(lines);
  }
}

function drawRoads(context, { view, camera, palette, hidden, picture }) {
  const { unit } = camera;
  const severities = hidden.has("damage") ? view.damage.severities.map(() => 0) : view.damage.severities;
  for (const main of [0, 1]) {
    const roads = indicesWhere(view.geometry.main, (value, road) => value === main && severities[road] < CLOSED);
    strokeRoads(context, camera, roads, palette.road, unit * (main ? 1.35 : 0.8));
  }
  // Damage steps back when there are routes and repairs to look at.
  context.globalAlpha = (picture && !view.stale) || view.marks.length ? 0.6 : 1;
  palette.damage.forEach((colour, index) => {
    // Closed roads are broken lines too, so that colour is not the only cue.
    context.setLineDash(index + 1 === CLOSED && unit > 1 ? [2 * unit, 1.3 * unit] : []);
    strokeRoads(context, camera, indicesWhere(severities, (value) => value === index + 1), colour, unit * 1.35);
  });
  context.setLineDash([]);
  context.globalAlpha = 1;
}
