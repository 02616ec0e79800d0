// Names of places, facilities and streets. The more important come first, and none covers another.

import { facilitySize, numberSpots } from "./markers.js";

const GRAIN = 6;
const MOST_STREETS = 45;
// A facility is named only while so few are in sight.
const MOST_FACILITIES = 14;
// For each rank of place, from city to locality: how many pixels a metre it needs.
const PLACES_FROM = [0, 0, 0.008, 0.012, 0.012, 0.05, 0.07, 0.05, 0.05, 0.6, 0.3];
// How far a name may move from its place to find room.
const FARTHEST_M = 450;
// Side streets are named once a typical road is this many pixels long.
const SIDE_STREETS_FROM = 22;

/** Which parts of the map are taken. */
class Room {
  constructor({ width, height, inset }) {
    Object.assign(this, { width, height, top: inset + 8, taken: new Set() });
  }

  /** Take a box turned by `angle` about its middle, if it is free. Returns whether it was. */
  claim(x, y, width, height, angle = 0, isForced = false) {
    const [cos, sin, spots] = [Math.cos(angle), Math.sin(angle), []];
    for (let along = -width / 2 - 3; along <= width / 2 + GRAIN; along += GRAIN / 2) {
      for (let across = -height / 2; across <= height / 2 + 1; across += GRAIN / 2) {
        const [px, py] = [x + along * cos - across * sin, y + along * sin + across * cos];
        const spot = Math.floor(px / GRAIN) + 4096 * Math.floor(py / GRAIN);
        if (!isForced && (px < 4 || py < this.top || px > this.width - 4 || py > this.height - 18 || this.taken.has(spot))) return false;
        spots.push(spot);
      }
    }
    for (const spot of spots) this.taken.add(spot);
    return true;
  }
}

/**
 * @param {CanvasRenderingContext2D} context @param {import("./types.js").Scene} scene
 * @returns {{text: string, x: number, y: number, width: number, height: number, angle: number}[]} what was written
 */
export function drawLabels(context, scene) {
  const { view, camera, palette, hidden } = scene;
  const [room, written] = [new Room(camera), []];
  // Letters grow with a projector's picture.
  const magnified = Math.max(1, Math.min(1.4, camera.height / 640));
  Object.assign(context, { textAlign: "center", textBaseline: "middle", lineJoin: "round", lineWidth: 3, strokeStyle: `${palette.paper}dd` });

  /** `spots` gives the places to try, for the text's width. */
  function write(text, style, size, colour, spots) {
    const height = size * magnified;
    context.font = `${style} ${height}px ${scene.font}`;
    const { width } = context.measureText(text);
    const spot = spots(width).find(([x, y, angle]) => room.claim(x, y, width, height, angle));
    if (!spot) return false;
    const [x, y, angle = 0] = spot;
    context.save();
    context.translate(x, y);
    context.rotate(angle);
    context.fillStyle = colour;
    context.strokeText(text, 0, 0);
    context.fillText(text, 0, 0);
    context.restore();
    return written.push({ text, x, y, width, height, angle });
  }

  // The zoom buttons stand here.
  room.claim(camera.width - 25, 64, 34, 112, 0, true);
  const facilities = hidden.has("trips") ? [] : facilitiesInSight(scene);
  for (const { x, y } of facilities) room.claim(x, y, 10, 14, 0, true);
  // Room is kept even where numbers do not show, so that names match across a swipe.
  for (const { x, y } of numberSpots({ ...scene, numbers: scene.lens === "weak" ? scene.numbers : view.numbers })) room.claim(x, y, 20, 24, 0, true);
  const { nodeNames, nodes, isAbstract, edgeRoads, edgeSeconds, middles, points, starts } = view.geometry;
  /** Spots beside a place, towards `angle` if there is room. @param {number[]} place @param {number} angle @param {number} gap */
  const around = ([x, y], angle, gap) => (width) => [0, 1, -1, 2, -2, 3].map((turn) => [x + (gap + width / 2) * Math.cos(angle + turn), y + (gap + 6) * Math.sin(angle + turn)]);
  nodeNames.forEach((name, node) => {
    const [x, y] = camera.place(nodes, node);
    write(name.slice(0, 30), "700", 17, palette.ink, around([x, y], Math.atan2(y - camera.height / 2, x - camera.width / 2), 16));
  });
  for (const road of new Set(isAbstract && nodeNames.length ? edgeRoads : [])) {
    const [weight, [x, y], [fromX, fromY]] = [edgeSeconds[edgeRoads.indexOf(road)], camera.place(middles, road), camera.place(points, starts[road])];
    if (!view.damage.severities[road]) write(String(+weight.toPrecision(4)), "500", 14, palette.muted, around([x, y], Math.atan2(fromX - x, y - fromY), 12));
  }
  for (const { name, x, y } of facilities.length > MOST_FACILITIES ? [] : facilities.filter(({ name }) => name)) {
    const gap = facilitySize(scene) + 12;
    const beside = (width) => [[x + gap + width / 2, y], [x - gap - width / 2, y], [x, y - gap - 6], [x, y + gap + 6]];
    write(name.length > 32 ? `${name.slice(0, 30)}…` : name, "600", 12, palette.ink, beside);
  }
  for (const { name, rank, at } of [...view.basemap.places, ...view.districts].filter(({ rank }) => camera.scale >= PLACES_FROM[rank])) {
    const [x, y] = camera.toScreen(...at);
    write(name, rank < 5 ? "600" : "italic 500", rank < 2 ? 16 : rank < 5 ? 13.5 : 12, rank < 5 ? palette.ink : palette.muted, () => [0, -18, 18, -34, 34].filter((down) => Math.abs(down) <= Math.max(18, FARTHEST_M * camera.scale)).map((down) => [x, y + down]));
  }
  // A made-up town's streets need names only where something speaks of them.
  if (!view.geometry.world && !view.numbers.length && !camera.moved) return written;
  const most = written.length + Math.min(MOST_STREETS, (camera.width * camera.height) / 22000);
  for (const [street, pieces] of streetsInSight(scene)) {
    if (written.length >= most) break;
    write(view.geometry.streets[street], "400", 11.5, palette.muted, (width) => spotsAlong(pieces, width, 2 * camera.unit + 7));
  }
  return written;
}

function facilitiesInSight({ view, camera }) {
  return Array.from(view.trips.facilities, (node, index) => {
    const [x, y] = camera.place(view.geometry.nodes, node);
    return { name: view.trips.facilityNames[index], x, y };
  }).filter(({ x, y }) => x > 0 && y > 0 && x < camera.width && y < camera.height);
}

/** Return each street's straight pieces on the screen: main and long streets first. */
function streetsInSight({ view, camera }) {
  const { streetOf, main, typicalLength } = view.geometry;
  const { points, starts } = camera.projection;
  const withSideStreets = typicalLength * camera.scale >= SIDE_STREETS_FROM;
  const [streets, weights] = [new Map(), new Map()];
  streetOf.forEach((street, road) => {
    if (street < 0 || !(main[road] || withSideStreets)) return;
    for (let p = starts[road]; p + 4 < starts[road + 1]; p += 4) {
      const [dx, dy] = [points[p + 4] - points[p], points[p + 5] - points[p + 1]];
      const piece = { x: points[p] + dx / 2, y: points[p + 1] + dy / 2, angle: Math.atan(dy / (dx || 1e-9)), length: Math.hypot(dx, dy) };
      (streets.get(street) ?? streets.set(street, []).get(street)).push(piece);
      weights.set(street, (weights.get(street) ?? 0) + piece.length * (main[road] ? 3 : 1));
    }
  });
  return [...streets].sort(([one], [other]) => weights.get(other) - weights.get(one)).slice(0, 6 * MOST_STREETS);
}

/** Return spots beside a street, where it runs straight for as long as its name. */
function spotsAlong(pieces, width, gap) {
  const longest = pieces.toSorted((one, other) => other.length - one.length).slice(0, 8);
  return longest.flatMap(({ x, y, angle }) => {
    const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
    const halves = [0, 0];
    for (const piece of pieces) {
      const [along, across] = [(piece.x - x) * cos + (piece.y - y) * sin, (piece.y - y) * cos - (piece.x - x) * sin];
      if (Math.abs(across) > 4) continue;
      const covered = (from, to) => Math.max(0, Math.min(to, along + piece.length / 2) - Math.max(from, along - piece.length / 2));
      halves[0] += covered(-width / 2, 0);
      halves[1] += covered(0, width / 2);
    }
    return Math.min(...halves) < 0.4 * width ? [] : [[x + gap * sin, y - gap * cos, angle]];
  });
}
