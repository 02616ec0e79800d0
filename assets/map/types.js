// What Python sends; spdm_core/publishing/web_map/map_view.py is the other side. Positions are metres east and north.

/**
 * @typedef {object} Geometry
 * @property {Float32Array} points x, y of every road's points
 * @property {Uint32Array} starts where each road's points begin
 * @property {Uint32Array} edgeRoads
 * @property {number} forwardEdges edges below this number run from their road's start to its end
 * @property {Float32Array} edgeSeconds each edge's time without damage
 * @property {Float32Array} nodes
 * @property {Float32Array} middles
 * @property {Float32Array} lengths
 * @property {Uint8Array} main 1 for a main road
 * @property {string[]} nodeNames for a small graph with no map; otherwise empty
 * @property {boolean} isAbstract whether its times are plain weights, with no unit
 * @property {string[]} names
 * @property {string[]} ids
 * @property {string[]} streets
 * @property {Int32Array} streetOf for each road; −1 if it has no name
 * @property {number[]} bounds west, south, east, north
 * @property {number} typicalLength
 * @property {?{x: number, y: number, size: number}} world the whole Earth's square, for tiles
 * @property {string} attribution
 * @property {boolean} isOsm whether the roads are OpenStreetMap's
 */

/**
 * @typedef {{starts: Uint32Array, points: Float32Array}} Shapes rings or lines, end to end
 * @typedef {Record<"water" | "green" | "buildings" | "rivers" | "railways", Shapes> & {places: {name: string, rank: number, at: number[]}[], bounds: ?number[], relief: ?{image: string, bounds: number[]}}} Basemap
 * @typedef {{name: string, centres: Float32Array, radius: number, people: Float32Array, unit: string, shadeMinutes: number}} Cells hexagons, or with no radius single homes
 * @typedef {{cells: string, cutOff: Float32Array, minutes: Float32Array}} Access for each cell: the share cut off, and the others' mean time
 * @typedef {{iteration: number, day: number, access: Access, caption: string, left: number}} Day `left` is the share of the harm that remains
 * @typedef {{id: string, roads: Uint32Array, starts: Float32Array, ends: Float32Array, depots: number[], pictures: Day[]}} Days
 * @typedef {{title: string, sentence: string, detail: string, lens: string, hidden: string[], plays: "" | "run" | "swipe" | "days" | "questions"}} Step
 * @typedef {{sentence: string, details?: string[], options?: {action: number, label: string}[], trial?: ?{action: number, text: string, marks?: Mark[]}}} Answer
 */

/**
 * @typedef {object} Picture a frame of EM, or a finished plan
 * @property {Uint16Array} x for each edge, in 65,535ths
 * @property {Uint16Array} [y] for each of the run's roads and each action
 * @property {Uint8Array} [actions] for each road
 * @property {number} [day] in the lens of days
 * @property {number} [iteration] counts from 1
 * @property {?{before: Uint16Array, bids: Float32Array, askers: Uint32Array}} [steps] in tight EM: y before the M-step, and for each of the run's roads an action, its bid and its charge, and three trips' numbers or 0
 * @property {Picture} [whole] in the moment between the two steps, the frame that follows
 * @property {string} [origin] how a plan was made
 * @property {string} [label]
 * @property {Access} [access] of a plan
 * @property {?{loads: Float32Array}} [traffic] of a plan, with congestion: flow over capacity on each edge
 */

/**
 * @typedef {object} Curve a run's numbers, with one value an iteration
 * @property {string} label
 * @property {number} total how many iterations are planned
 * @property {?number} penaltyStart the first iteration with the entropy penalty
 * @property {"x" | "y"} subject whose entropy it is
 * @property {Float32Array} entropy in nats
 * @property {Float32Array} [minutes] the expected travel time of a trip
 * @property {Float32Array} [boundMinutes] no plan does better
 * @property {Float32Array} [freeEnergy] in minutes a trip
 * @property {Float32Array} [stage]
 * @property {Float64Array} [likelihood]
 * @property {Float32Array} [spend]
 * @property {Float32Array} [price]
 * @property {Float32Array} [penalty]
 * @property {?number} planMinutes of the final plan
 * @property {?number} finalBoundMinutes
 * @property {number} cutoffMinutes what a trip with no route counts as
 */

/**
 * @typedef {object} Options what can be done to the damaged roads; doing nothing comes first
 * @property {string[]} names of the repairs
 * @property {Uint32Array} roads
 * @property {Float32Array} costs for each of those roads and each action
 * @property {Uint32Array} edges
 * @property {Float32Array} seconds for each of those edges and each action; Infinity if closed
 */

/**
 * @typedef {object} Mark roads picked out in one colour
 * @property {string} label
 * @property {number} series which of the palette's series colours
 * @property {number[]} roads
 */

/**
 * @typedef {object} View
 * @property {string} map names the network
 * @property {Geometry} geometry
 * @property {Basemap} basemap
 * @property {?Cells} cells
 * @property {?Access} intactAccess
 * @property {?Access} damagedAccess
 * @property {?{loads: Float32Array}} traffic with no repair; null without congestion
 * @property {?{roads: Uint32Array, shares: Float32Array, cutOff: Float32Array, delays: Float32Array, headings: string[], numbers: View["numbers"]}} weak each road whose loss matters, with that loss as a share of the worst
 * @property {?string} lens the one to open on
 * @property {?Days} days
 * @property {Basemap["places"]} districts
 * @property {?{percent: number, label: string}[]} budgets where the slider stops; null if the map takes no questions
 * @property {(Answer & {percent: number, marks: Mark[], picture: Picture})[]} stops the plans for those that are solved
 * @property {string} [budgetError]
 * @property {Record<number, Answer>} streets by each street's first road
 * @property {boolean} isAnswer whether it shows the answer to one of those questions
 * @property {?Step[]} story
 * @property {string} [provenance] which inputs are invented, estimated and observed; shown with each step
 * @property {{number: number, road: number, name: string}[]} numbers the plan's packages
 * @property {{severities: Uint8Array, speeds: Uint8Array, risks: Uint8Array, ways: Uint8Array, costs: Float32Array, names: string[], currency: string, words: Record<string, string>, options: Options, candidates: {road: number, node: ?number, verb: ?string}[], isUniform: boolean}} damage
 * @property {{outlines: Float32Array[], image: string, bounds: number[], isShaking: boolean, isFlood: boolean}} hazard
 * @property {{origins: Uint32Array, destinations: Int32Array, facilities: Uint32Array, facilityNames: string[], facilityKinds: string[], goal: string, choices: [number, string][]}} trips
 * @property {?{id: string, roads: Uint32Array, actions: string[], fullest: number}} run
 * @property {?Curve} curve
 * @property {Curve[]} otherCurves up to two runs to draw beside it
 * @property {?{isSet: boolean, isPossible: boolean}} [pin] whether a run is pinned, and whether the one on show could be
 * @property {boolean} [prefersLog]
 * @property {boolean} [keepsCharts] the charts stay in view with no run, and under every lens
 * @property {Picture[]} frames
 * @property {Picture[]} plans
 * @property {Mark[]} marks
 * @property {number[]} focus roads to outline
 * @property {boolean} zoomToFocus
 * @property {?number} trip
 * @property {string[]} tools
 * @property {?{road: number, cost: ?number, usualCost: number}} editor
 * @property {boolean} canUndo
 * @property {boolean} live more frames are coming
 * @property {boolean} [isPartial] some frames are still on their way
 * @property {boolean} autoplay
 * @property {boolean} stale
 * @property {?{url: string, credit: string, isOsm: boolean}} tiles
 * @property {?string} height
 * @property {{light: Palette, dark: Palette}} palettes
 */

/**
 * @typedef {object} Palette
 * @property {string} paper
 * @property {string} ink
 * @property {string} muted
 * @property {string} accent
 * @property {string} outline
 * @property {string} road
 * @property {string} main_road
 * @property {string} hazard
 * @property {string} flood
 * @property {string} water
 * @property {string} green
 * @property {string} building
 * @property {string} cut_off
 * @property {string[]} minutes
 * @property {string[]} gains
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
 * @property {"roads" | "access" | "change" | "traffic" | "weak" | "days"} lens
 * @property {?Access} access
 * @property {View["numbers"]} numbers
 * @property {number[]} found the roads of the street that was looked for
 * @property {string} font
 */

export const ONE = 65535;
export const CLOSED = 4;

/** @param {Palette} palette @param {number} action counted from 1 */
export const actionColour = (palette, action) => palette.actions[(action - 1) % palette.actions.length];
