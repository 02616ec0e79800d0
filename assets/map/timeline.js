// The strip under the map: EM's entropy, then the search's best plan and bound closing in; or the days.

import { freshContext } from "./pen.js";

const EM_SHARE = 0.58;
const GUTTER = 0.015;

export class Timeline {
  /** @param {import("./types.js").View} view @param {import("./types.js").Picture[]} pictures in order of play */
  constructor({ curve }, pictures) {
    this.curve = curve;
    this.search = pictures.filter((picture) => picture.search);
    this.emEnd = !curve ? 0 : this.search.length ? EM_SHARE : 1;
    /** Where each picture lies, from 0 to 1. */
    this.places = pictures.map((picture, index) => {
      if (picture.label) return index === pictures.length - 1 ? 1 : this.emEnd;
      return picture.search ? this.#searchPlace(this.search.indexOf(picture)) : this.#emPlace(picture.iteration);
    });
  }

  #emPlace(iteration) {
    return (this.emEnd * (iteration - 1)) / Math.max(1, this.curve.total - 1);
  }

  #searchPlace(index) {
    const start = this.emEnd && this.emEnd + GUTTER;
    return start + ((1 - start) * index) / this.search.length;
  }

  /** The last iteration of EM at or before `place`. */
  #iterationAt(place) {
    return Math.min(this.curve.entropy.length, Math.round(1 + (place / this.emEnd) * (this.curve.total - 1)));
  }

  /** Say in words what is happening at `place`. @param {number} place */
  readout(place) {
    const search = this.search.findLast((_, index) => this.#searchPlace(index) <= place)?.search;
    if (search) return `The search, ${search.seconds.toFixed(1)} s in · Its best plan is ${search.proof}`;
    const iteration = this.#iterationAt(place);
    const step = `Iteration ${iteration.toLocaleString("en")} of ${this.curve.total.toLocaleString("en")}`;
    return `${step} · Indecision about ${this.curve.subject}: ${this.curve.entropy[iteration - 1].toFixed(2)} nats`;
  }

  /** @param {HTMLCanvasElement} canvas @param {import("./types.js").Palette} palette @param {number} place */
  draw(canvas, palette, place) {
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    const strip = { context: freshContext(canvas, width, height), width, height, palette, place };
    strip.context.font = "11px system-ui, sans-serif";
    if (this.curve) this.#drawEntropy(strip);
    if (this.search.length) this.#drawSearch(strip);
  }

  #drawEntropy(strip) {
    const { entropy, penaltyStart } = this.curve;
    const { context, width, height, palette } = strip;
    const top = entropy.reduce((most, value) => Math.max(most, value), 1e-9);
    const points = Array.from(entropy, (value, index) => [this.#emPlace(index + 1), value / top]);
    band(strip, points, points.map(([place]) => [place, 0]), palette.series[0]);
    trace(strip, points, palette.series[0]);
    if (!penaltyStart) return;
    const place = this.#emPlace(penaltyStart);
    context.fillStyle = palette.muted;
    for (let y = 0; y < height; y += 5) context.fillRect(place * width, y, 1, 3);
    const isHigh = points[Math.min(penaltyStart, points.length) - 1][1] > 0.5;
    const isLate = place > this.emEnd / 2;
    context.textAlign = isLate ? "right" : "left";
    context.fillText("Entropy penalty starts", place * width + (isLate ? -5 : 5), isHigh ? height - 8 : 11);
  }

  #drawSearch(strip) {
    const { context, width, height, palette } = strip;
    const standings = [...this.search, this.search.at(-1)].map(({ search }) => search);
    // Heights are square roots of the distance from where the two end, so that the last percent shows.
    const meeting = (standings.at(-1).objective + standings.at(-1).lower_bound) / 2;
    const reach = Math.max(standings[0].objective - meeting, meeting - standings[0].lower_bound) || 1;
    const heightOf = (value) => 0.5 + (Math.sign(value - meeting) * Math.sqrt(Math.abs(value - meeting) / reach)) / 2;
    const [plans, bounds] = ["objective", "lower_bound"].map((name) =>
      standings.map((standing, index) => [this.#searchPlace(index), heightOf(standing[name])]),
    );
    band(strip, plans, bounds, palette.muted);
    context.textAlign = "right";
    for (const [points, colour, label, y] of [
      [plans, palette.series[1], "Best plan so far", 10],
      [bounds, palette.series[2], "No plan can beat this", height - 7],
    ]) {
      trace(strip, points, colour);
      context.fillStyle = palette.muted;
      context.fillText(label, width - 4, y);
    }
  }
}

/** The strip for the days of the works: how many are still cut off. */
export class Calendar {
  /** @param {import("./types.js").Days} days */
  constructor(days) {
    this.days = days;
    this.places = days.pictures.map(({ day }) => day / days.pictures.at(-1).day);
  }

  /** @param {number} place */
  readout(place) {
    return this.days.pictures[this.places.indexOf(place)].caption;
  }

  /** @param {HTMLCanvasElement} canvas @param {import("./types.js").Palette} palette @param {number} place */
  draw(canvas, palette, place) {
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    const strip = { context: freshContext(canvas, width, height), width, height, palette, place };
    const points = this.days.pictures.map(({ left }, index) => [this.places[index], left]);
    band(strip, points, points.map(([at]) => [at, 0]), palette.cut_off);
    trace(strip, points, palette.cut_off);
  }
}

const onStrip = ({ width, height }, [place, value]) => [place * width, height - 4 - (height - 8) * value];
const played = ({ place }, points) => points.filter(([at]) => at <= place + 1e-9);

function outline(strip, points) {
  strip.context.beginPath();
  for (const point of points) strip.context.lineTo(...onStrip(strip, point));
}

/** Shade between two curves, as far as they have played. */
function band(strip, upper, lower, colour) {
  outline(strip, [...played(strip, upper), ...played(strip, lower).reverse()]);
  strip.context.fillStyle = `${colour}26`;
  strip.context.fill();
}

/** Draw a curve faintly, and in colour with a dot as far as it has played. */
function trace(strip, points, colour) {
  const { context, palette } = strip;
  const shown = played(strip, points);
  context.lineWidth = 1.8;
  for (const [part, style] of [[points, palette.road], [shown, colour]]) {
    outline(strip, part);
    context.strokeStyle = style;
    context.stroke();
  }
  if (!shown.length) return;
  context.beginPath();
  context.arc(...onStrip(strip, shown.at(-1)), 3.2, 0, 2 * Math.PI);
  context.fillStyle = colour;
  context.fill();
}
