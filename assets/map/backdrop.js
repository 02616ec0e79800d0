// The layers that come from outside the network: tiles, relief and the hazard.

const KEPT_IMAGES = 200;
const RELIEF_OPACITY = 0.22;

export class Backdrop {
  /** Rises with each picture that loads. */
  loaded = 0;
  /** @type {Map<string, HTMLImageElement>} */
  #images = new Map();
  /** @type {WeakMap<HTMLImageElement, {colour: string, canvas: HTMLCanvasElement}>} */
  #tints = new WeakMap();

  /** @param {() => void} onImage called when a picture has loaded */
  constructor(onImage) {
    this.onImage = onImage;
  }

  /** Return a picture if it has loaded. One that fails simply stays away. */
  #image(address) {
    if (!this.#images.has(address)) {
      if (this.#images.size >= KEPT_IMAGES) this.#images.delete(this.#images.keys().next().value);
      const image = new Image();
      image.onload = () => {
        this.loaded++;
        this.onImage();
      };
      image.src = address;
      this.#images.set(address, image);
    }
    const image = this.#images.get(address);
    return image.complete && image.naturalWidth ? image : null;
  }

  /** @param {CanvasRenderingContext2D} context @param {import("./types.js").Scene} scene */
  drawTiles(context, { view, camera }) {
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

  /** @param {CanvasRenderingContext2D} context @param {import("./types.js").Scene} scene @param {number} opacity */
  drawFlood(context, { view: { hazard }, camera, palette }, opacity) {
    this.#drawTinted(context, camera, hazard, hazard.isShaking ? palette.hazard : palette.flood, hazard.isShaking ? opacity / 2 : opacity);
  }

  /** @param {CanvasRenderingContext2D} context @param {import("./types.js").Scene} scene */
  drawRelief(context, { view: { basemap }, camera, palette }) {
    if (basemap.relief) this.#drawTinted(context, camera, basemap.relief, palette.muted, RELIEF_OPACITY);
  }

  #drawTinted(context, camera, picture, colour, opacity) {
    const image = picture.image && this.#image(`data:image/png;base64,${picture.image}`);
    if (!image) return;
    if (this.#tints.get(image)?.colour !== colour) this.#tints.set(image, { colour, canvas: tinted(image, colour) });
    const [west, south, east, north] = picture.bounds;
    context.globalAlpha = opacity;
    context.drawImage(this.#tints.get(image).canvas, ...camera.toScreen(west, north), (east - west) * camera.scale, (north - south) * camera.scale);
    context.globalAlpha = 1;
  }
}

function tinted(image, colour) {
  const canvas = Object.assign(document.createElement("canvas"), { width: image.naturalWidth, height: image.naturalHeight });
  const context = canvas.getContext("2d");
  context.drawImage(image, 0, 0);
  Object.assign(context, { globalCompositeOperation: "source-in", fillStyle: colour });
  context.fillRect(0, 0, canvas.width, canvas.height);
  return canvas;
}

/** @param {CanvasRenderingContext2D} context @param {import("./types.js").Scene} scene */
export function drawOutlines(context, { view: { hazard }, camera, palette, lens }) {
  const colour = hazard.image || hazard.isFlood ? palette.flood : palette.hazard;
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
  context.fillStyle = `${colour}${hazard.isFlood && !hazard.image ? "44" : lens === "roads" ? "0f" : "08"}`;
  context.fill(areas, "evenodd");
  context.strokeStyle = `${colour}66`;
  context.lineWidth = 1;
  context.stroke(areas);
  context.lineWidth = 5;
  context.stroke(lines);
}
