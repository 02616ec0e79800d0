// Which picture is showing, and how it moves on: EM's frames, then each finished plan.

const SECONDS_A_RUN = 8;
const SECONDS_A_PLAN = 1.6;

export class Player {
  playing = false;
  speed = 1;
  /** @type {import("./types.js").Picture[]} */
  pictures = [];
  #position = 0;
  #frameCount = 0;
  #runId = null;
  #live = false;

  get index() {
    return Math.floor(this.#position);
  }

  get picture() {
    return this.pictures[this.index] ?? null;
  }

  /** Take new pictures, staying at the same iteration even if frames were thinned. @param {import("./types.js").View} view */
  load(view) {
    const [shown, planIndex, part] = [this.picture, this.index - this.#frameCount, this.#position % 1];
    this.pictures = [...view.frames, ...view.plans];
    this.#frameCount = view.frames.length;
    this.#live = view.live;
    if (view.run?.id !== this.#runId) {
      this.#runId = view.run?.id;
      this.playing = view.autoplay;
      this.#moveTo(view.autoplay ? 0 : Infinity);
    } else if (shown?.iteration) {
      this.#moveTo(this.#nearest(shown.iteration) + part);
    } else {
      this.#moveTo(shown ? this.#frameCount + planIndex + part : 0);
    }
  }

  /** @param {number} seconds since the last call */
  advance(seconds) {
    const rate = this.index < this.#frameCount ? Math.max(6, this.#frameCount / SECONDS_A_RUN) : 1 / SECONDS_A_PLAN;
    // No plan is skipped, however slow the machine.
    this.#moveTo(Math.min(this.#position + seconds * rate * this.speed, Math.max(this.#frameCount, this.index + 1)));
    this.playing = this.#live || this.index < this.pictures.length - 1;
  }

  toggle() {
    this.playing = !this.playing;
    if (this.playing && !this.#live && this.index === this.pictures.length - 1) this.#position = 0;
  }

  /** Pause on one picture. @param {number} index */
  show(index) {
    this.playing = false;
    this.#moveTo(index);
  }

  /** @param {number} iteration */
  seek(iteration) {
    this.show(this.#nearest(iteration));
  }

  #nearest(iteration) {
    const distances = this.pictures.slice(0, this.#frameCount).map((frame) => Math.abs(frame.iteration - iteration));
    return distances.indexOf(Math.min(...distances));
  }

  #moveTo(position) {
    this.#position = Math.max(0, Math.min(position, this.pictures.length - 1));
  }
}
