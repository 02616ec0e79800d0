// Where each picture lies along the scrubber, and what to say of it; for the days, also a strip.

import { freshContext } from "./pen.js";

// The plans come after EM's last iteration, with this share of the scrubber each.
const PLAN_SHARE = 0.03;

export class Timeline {
  /** @param {import("./types.js").View} view @param {import("./types.js").Picture[]} pictures in order of play */
  constructor({ curve, plans }, pictures) {
    this.curve = curve;
    const perIteration = (1 - PLAN_SHARE * plans.length) / Math.max(1, (curve?.total ?? 0) - 1);
    /** Where each picture lies, from 0 to 1. */
    this.places = pictures.map(({ label, iteration }, index) => (label ? 1 - PLAN_SHARE * (pictures.length - 1 - index) : perIteration * (iteration - 1)));
  }

  /** Say in words which moment a picture is. @param {import("./types.js").Picture} picture */
  readout({ iteration, steps, whole, origin }, isPlaying = false) {
    if (!this.curve) return "";
    const count = `Iteration ${(iteration ?? this.curve.entropy.length).toLocaleString("en")} of ${this.curve.total.toLocaleString("en")}`;
    const step = steps && !isPlaying ? `After the ${whole ? "E" : "M"}-step` : origin;
    return step ? `${count} · ${step}` : count;
  }
}

/** The strip for the days of the works: how many are still cut off. */
export class Calendar {
  /** @param {import("./types.js").Days} days */
  constructor(days) {
    this.days = days;
    this.places = days.pictures.map(({ day }) => day / days.pictures.at(-1).day);
  }

  /** @param {import("./types.js").Day} day */
  readout(day) {
    return day.caption;
  }

  /** Draw the curve faintly, and in colour as far as it has played. @param {HTMLCanvasElement} canvas @param {import("./types.js").Palette} palette @param {number} place */
  draw(canvas, palette, place) {
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    const [context, ground] = [freshContext(canvas, width, height), height - 4];
    const points = this.days.pictures.map(({ left }, index) => [this.places[index] * width, ground - (height - 8) * left]);
    const played = points.filter((_, index) => this.places[index] <= place + 1e-9);
    const [x, y] = played.at(-1);
    const line = (some) => new Path2D(`M${some.join("L")}`);
    Object.assign(context, { lineWidth: 1.8, strokeStyle: palette.road, fillStyle: `${palette.cut_off}26` });
    context.fill(line([[points[0][0], ground], ...played, [x, ground]]));
    context.stroke(line(points));
    context.strokeStyle = context.fillStyle = palette.cut_off;
    context.stroke(line(played));
    context.beginPath();
    context.arc(x, y, 3.2, 0, 2 * Math.PI);
    context.fill();
  }
}
