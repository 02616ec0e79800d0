// The entropy curve under the map, drawn up to the iteration on show.

import { freshContext } from "./pen.js";

/** @param {HTMLCanvasElement} canvas @param {import("./types.js").Scene} scene @param {number} iteration */
export function drawEntropy(canvas, { view, palette }, iteration) {
  const { entropy, penaltyStart, total } = view.curve;
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  const context = freshContext(canvas, width, height);
  const top = entropy.reduce((most, value) => Math.max(most, value), 1e-9);
  const xOf = (at) => ((at - 1) / Math.max(1, total - 1)) * width;
  const yOf = (at) => height - 4 - (height - 8) * (entropy[at - 1] / top);
  const stride = Math.max(1, Math.floor(total / width));
  for (const [last, colour] of [[entropy.length, palette.road], [iteration, palette.series[0]]]) {
    context.beginPath();
    for (let at = 1; at < last; at += stride) context.lineTo(xOf(at), yOf(at));
    context.lineTo(xOf(last), yOf(last));
    context.strokeStyle = colour;
    context.lineWidth = 1.8;
    context.stroke();
    context.lineTo(xOf(last), height);
    context.lineTo(0, height);
    context.fillStyle = `${colour}26`;
    context.fill();
  }
  context.fillStyle = palette.muted;
  if (penaltyStart) {
    const x = xOf(penaltyStart);
    for (let y = 0; y < height; y += 5) context.fillRect(x, y, 1, 3);
    const labelY = yOf(Math.min(penaltyStart, entropy.length)) < height / 2 ? height - 8 : 11;
    context.font = "11px system-ui, sans-serif";
    context.textAlign = x > width / 2 ? "right" : "left";
    context.fillText("Entropy penalty starts", x + (x > width / 2 ? -5 : 5), labelY);
  }
  context.beginPath();
  context.arc(xOf(iteration), yOf(iteration), 3.2, 0, 2 * Math.PI);
  context.fillStyle = palette.series[0];
  context.fill();
}
