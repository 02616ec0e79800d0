// What Python sends; spdm_core/publishing/map_view.py is the other side. Positions are metres east and north.

/**
 * @typedef {object} Geometry
 * @property {Float32Array} points x, y of every road's points
 * @property {Uint32Array} starts where each road's points begin
 * @property {Uint32Array} edgeRoads
 * @property {number} forwardEdges edges below this number run from their road's start to its end
 * @property {Float32Array} nodes
 * @property {Float32Array} middles
 * @property {Float32Array} lengths
 * @property {Uint8Array} main 1 for a main road
 * @property {string[]} names
 * @property {string[]} ids
 * @property {number[]} bounds west, south, east, north
 * @property {number} typicalLength
 * @property {?{x: number, y: number, size: number}} world the whole Earth's square, for tiles
 * @property {string} attribution
 */

/**
 * @typedef {object} Picture a frame of EM or of the search, or a finished plan
 * @property {Uint16Array} x for each edge, in 65,535ths
 * @property {Uint16Array} [y] for each of the run's roads and each action
 * @property {Uint8Array} [actions] for each road
 * @property {number} [iteration] counts from 1, and from 1 again in the search
 * @property {?{seconds: number, objective: number, lower_bound: number, proof: string}} [search]
 * @property {string} [label]
 */

/**
 * @typedef {object} Mark roads picked out in one colour
 * @property {string} label
 * @property {number} series which of the palette's series colours
 * @property {number[]} roads
 * @property {number[]} [strengths] from 0 to 1 for each road
 * @property {string} [measure] what the strengths are
 */

/**
 * @typedef {object} View
 * @property {string} map names the network
 * @property {Geometry} geometry
 * @property {{severities: Uint8Array, speeds: Uint8Array, costs: Float32Array, names: string[], currency: string}} damage
 * @property {{outlines: Float32Array[], image: string, bounds: number[]}} hazard
 * @property {{origins: Uint32Array, destinations: Int32Array, facilities: Uint32Array, choices: [number, string][]}} trips
 * @property {?{id: string, roads: Uint32Array, actions: string[], fullest: number}} run
 * @property {?{entropy: Float32Array, penaltyStart: ?number, total: number, subject: string}} curve
 * @property {Picture[]} frames
 * @property {Picture[]} plans
 * @property {Mark[]} marks
 * @property {number[]} focus roads to outline
 * @property {number[]} labelled roads whose names are written on the map
 * @property {boolean} zoomToFocus
 * @property {?number} trip
 * @property {string[]} tools
 * @property {?{road: number, cost: ?number, usualCost: number}} editor
 * @property {boolean} canUndo
 * @property {boolean} live more frames are coming
 * @property {boolean} [isPartial] some frames are still on their way
 * @property {boolean} autoplay
 * @property {boolean} stale
 * @property {?{url: string, credit: string}} tiles
 * @property {string} height
 * @property {{light: Palette, dark: Palette}} palettes
 */

/**
 * @typedef {object} Palette
 * @property {string} paper
 * @property {string} ink
 * @property {string} muted
 * @property {string} road
 * @property {string} hazard
 * @property {string[]} damage
 * @property {string[]} travel
 * @property {string[]} actions
 * @property {string[]} series
 */

/**
 * @typedef {object} Scene everything that drawing needs
 * @property {View} view
 * @property {import("./camera.js").Camera} camera
 * @property {Palette} palette
 * @property {Set<string>} hidden layers switched off
 * @property {?Picture} picture
 */

export const ONE = 65535;
export const CLOSED = 4;

/** @param {Palette} palette @param {number} action counted from 1 */
export const actionColour = (palette, action) => palette.actions[(action - 1) % palette.actions.length];
