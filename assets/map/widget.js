// One map on the page: takes views from Python, draws them, and sends edits back.

import { channel } from "../live/channel.js";
import { Camera } from "./camera.js";
import { RunCharts } from "./charts/run_charts.js";
import { Controls } from "./controls.js";
import { Downloads } from "./exports/downloads.js";
import { Finder } from "./finder.js";
import { showLegend } from "./legend.js";
import { Lenses } from "./lenses.js";
import { drawHalo, showScale } from "./markers.js";
import { Painter } from "./painter.js";
import { freshContext } from "./pen.js";
import { Player, nearest } from "./player.js";
import { Pointer } from "./pointer.js";
import { Questions } from "./questions.js";
import { RoadCard } from "./road_card.js";
import { Store } from "./store.js";
import { Story } from "./story.js";
import { Table } from "./table.js";
import { showTooltip } from "./tooltip.js";

const PANS = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] };
const ZOOMS = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 };
const REPEAT_MS = 2000;
// A map of more points than this is slid along under a gesture, and drawn again once that rests.
const HEAVY_POINTS = 1500;
const REST_MS = 160;

export class Widget {
  /** @type {?import("./types.js").Scene} */
  scene = null;
  runPlayer = new Player();
  dayPlayer = new Player();
  painters = [0, 1].map(() => new Painter(() => this.redraw()));
  /** @type {import("./types.js").Scene[]} what was last painted */
  sides = [];
  isHurried = false;
  // The page's script sends the scenario, and the channel what a job makes of it.
  #store = new Store();
  #liveStore = new Store();
  #pageView = null;
  #liveView = null;
  #region = null;
  #rest = 0;
  #events = [];
  #repeat = 0;
  #serial = Date.now();
  #scheduled = false;
  #dirty = false;
  #lastTick = null;

  /** @param {ShadowRoot | HTMLElement} parent */
  constructor(parent) {
    /** @type {(selector: string) => any} */
    this.find = (selector) => parent.querySelector(selector);
    this.findAll = (selector) => parent.querySelectorAll(selector);
    this.controls = new Controls(this);
    this.pointer = new Pointer(this);
    this.card = new RoadCard(this);
    this.charts = new RunCharts(this);
    this.downloads = new Downloads(this);
    this.table = new Table(this);
    this.lenses = new Lenses(this);
    this.finder = new Finder(this);
    this.questions = new Questions(this);
    this.story = new Story(this);
    this.find(".undo").onclick = () => this.send("undo");
    this.find(".fit").onclick = () => this.#look((camera) => camera.fit());
    for (const button of this.findAll("[data-zoom]")) {
      button.onclick = () => this.#look((camera) => camera.zoom(Number(button.dataset.zoom)));
    }
    this.find(".root").addEventListener("keydown", (event) => this.#press(event));
    new ResizeObserver(() => this.#resize()).observe(this.find(".stage"));
  }

  get player() {
    return this.scene?.lens === "days" ? this.dayPlayer : this.runPlayer;
  }

  /** What the roads on show are: a plan's name, or the moment of the run. */
  get caption() {
    return this.find(".player").hidden ? "" : (this.scene.picture?.label ?? this.find(".readout").textContent);
  }

  /** Pause on EM's nearest frame. @param {number} iteration */
  showIteration(iteration) {
    if (!this.scene.view.frames.length) return;
    if (this.scene.lens !== "roads") this.lenses.choose("roads");
    const { runPlayer } = this;
    runPlayer.show(nearest(runPlayer.pictures.map((picture) => (picture.label ? Infinity : picture.iteration)), iteration));
    this.redraw();
  }

  /**
   * Tell Python something. Events go as a list until it confirms them, so that none is lost
   * when two come within one rerun.
   */
  send = (kind, details = {}) => {
    this.#events.push({ kind, serial: ++this.#serial, ...details });
    this.#deliver(REPEAT_MS);
  };

  /** A report is lost if the page was being replaced as it went, so repeat it, ever more slowly. */
  #deliver(wait) {
    clearTimeout(this.#repeat);
    if (!this.report || !this.#events.length || !this.find(".root").isConnected) return;
    this.report([...this.#events]);
    this.#repeat = setTimeout(() => this.#deliver(2 * wait), wait);
  }

  /** @param {{view: object, parts: object, seen: number, region: ?string}} message @param {?(events: object[]) => void} report */
  receive(message, report) {
    this.report = report;
    this.#serial = Math.max(this.#serial, message.seen);
    this.#events = this.#events.filter(({ serial }) => serial > message.seen);
    const view = this.#store.receive(message);
    if (!view) {
      if (!this.#events.some(({ kind }) => kind === "resend")) this.send("resend");
      return;
    }
    this.#pageView = view;
    if (message.region !== this.#region) this.#follow(message.region);
    this.load();
  }

  /** @param {string} region */
  #follow(region) {
    this.#region = region;
    channel.follow(region, this.find(".root"), (message) => {
      this.#liveView = { ...this.#liveStore.receive(message), isPartial: message.isPartial };
      this.load();
    });
  }

  /** Match a new view, or another question. */
  load() {
    const before = this.scene?.view;
    const isNewMap = before?.geometry !== this.#pageView.geometry;
    const view = this.questions.over({ ...this.#pageView, ...(this.#liveView?.map === this.#pageView.map && this.#liveView) }, isNewMap);
    const camera = isNewMap ? new Camera(view.geometry) : this.scene.camera;
    this.scene = { hidden: new Set(), picture: null, ...this.scene, view, camera, found: isNewMap ? [] : this.scene.found };
    const credit = [...new Set([view.geometry.attribution, view.tiles?.credit])].filter(Boolean).join(" · ");
    this.find(".credit span").textContent = credit;
    this.find(".credit a").hidden = !view.geometry.isOsm && !view.tiles?.isOsm;
    this.find(".player").ariaBusy = String(Boolean(view.isPartial));
    this.runPlayer.load(view);
    if (view.days) this.dayPlayer.load({ frames: view.days.pictures, plans: [], run: view.days, autoplay: !view.story });
    this.finder.load(view);
    this.pointer.load(view);
    this.card.load(view, isNewMap);
    camera.inset = view.tools.length > 1 ? 36 : 0;
    if (isNewMap) this.pointer.choose(view.tools[0]);
    this.refresh();
    this.#resize();
    if (view.zoomToFocus && String(view.focus) !== String(before?.focus ?? "")) {
      if (view.focus.length) camera.frame(view.focus);
      else camera.fit();
    }
    this.redraw();
  }

  /** Match a new lens, or another step of the story. */
  refresh() {
    const { scene } = this;
    this.story.load(scene);
    scene.lens = this.lenses.load(scene.view);
    this.controls.load(scene.view);
    this.redraw();
  }

  /** Say that a gesture is moving the camera. */
  hurry() {
    this.isHurried = this.scene.camera.load > HEAVY_POINTS;
    clearTimeout(this.#rest);
    this.#rest = setTimeout(() => {
      this.isHurried = false;
      this.redraw();
    }, REST_MS);
  }

  redraw() {
    this.#dirty = true;
    this.#schedule();
  }

  #schedule() {
    if (!this.#scheduled) requestAnimationFrame((now) => this.#tick(now));
    this.#scheduled = true;
  }

  #tick(now) {
    this.#scheduled = false;
    if (!this.scene || !this.find(".root").isConnected) return;
    const { player } = this;
    if (player.playing) player.advance(Math.min(0.25, (now - (this.#lastTick ?? now)) / 1000));
    if (this.#dirty || player.picture !== this.scene.picture || !player.playing) this.#draw();
    this.#lastTick = player.playing ? now : null;
    if (player.playing) this.#schedule();
  }

  #draw() {
    const { scene, pointer } = this;
    const { view, camera } = scene;
    const picture = (scene.picture = this.player.picture);
    this.#dirty = false;
    this.#matchTheme();
    const context = freshContext(this.find("canvas.map"), camera.width, camera.height);
    const sides = (this.sides = this.lenses.sides(scene));
    this.paintSides(context, sides, this.painters, this.isHurried);
    const road = pointer.hover?.road ?? null;
    if (road !== null) drawHalo(context, scene, [road], 0.14);
    if (this.card.shown !== null && !view.focus.includes(this.card.shown)) drawHalo(context, scene, [this.card.shown], 0.3);
    pointer.draw(context, scene);
    this.find(".scale").hidden = view.geometry.isAbstract;
    showScale(this.find(".scale"), camera);
    showLegend(this.find(".legend"), sides.at(-1), () => this.redraw());
    showTooltip(this.find(".tooltip"), sides.at(-1), road !== null && road === this.card.shown ? null : pointer.hover);
    this.controls.draw(scene);
    // A plan comes after EM's last iteration.
    const playhead = view.curve ? (this.runPlayer.picture?.iteration ?? view.curve.entropy.length) : null;
    this.charts.draw(scene, playhead);
    this.card.draw(scene, playhead);
    this.table.draw(scene);
    this.find(".root").dataset.showing = picture?.label ?? picture?.iteration ?? "scenario";
  }

  /** Paint one scene, or two on either side of the swipe. */
  paintSides(context, sides, painters, isHurried) {
    const { width, height } = sides[0].camera;
    const edges = [0, Math.round(this.lenses.swipe(sides.length > 1, sides[0].view.damage.words.noun) * width), width];
    sides.forEach((side, index) => {
      context.save();
      context.beginPath();
      context.rect(edges[index], 0, edges[index + 1] - edges[index], height);
      context.clip();
      painters[index].paint(context, side, isHurried);
      context.restore();
    });
  }

  /** The page's text is light in a dark theme. */
  #matchTheme() {
    const root = this.find(".root");
    const text = getComputedStyle(root.getRootNode().host ?? root.parentElement).color;
    this.scene.font ??= getComputedStyle(root).fontFamily;
    const palette = this.scene.view.palettes[Number(text.match(/\d+/)[0]) > 128 ? "dark" : "light"];
    if (palette === this.scene.palette) return;
    this.scene.palette = palette;
    const colours = { ink: palette.ink, paper: palette.paper, muted: palette.muted, accent: palette.accent, outline: palette.outline, alarm: palette.cut_off };
    for (const [name, colour] of Object.entries(colours)) root.style.setProperty(`--${name}`, colour);
  }

  /** A map with no height of its own reaches down to the window's edge. */
  #fillWindow() {
    const [root, { height }] = [this.find(".root"), this.scene.view];
    let top = root.getBoundingClientRect().top;
    for (let box = root; box; box = box.parentElement ?? box.getRootNode().host) top += box.scrollTop;
    root.classList.toggle("filling", !height);
    root.style.setProperty("--height", height ?? `calc(100vh - ${Math.round(top) + 10}px)`);
  }

  #resize() {
    if (this.scene) this.#fillWindow();
    const { clientWidth, clientHeight } = this.find(".stage");
    if (clientWidth) this.#look((camera) => camera.resize(clientWidth, clientHeight));
  }

  #look(move) {
    if (this.scene) move(this.scene.camera);
    this.redraw();
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    const { key, target } = event;
    if (key === "Escape") {
      this.card.close();
      this.questions.close();
      this.downloads.close();
    }
    if (target.matches("select, [type=number], [type=search], .swipe input, .budget input") || (key === " " && target.matches("button"))) return;
    if (event.ctrlKey || event.metaKey) {
      if (key !== "z" || !this.scene?.view.canUndo) return;
      this.send("undo");
    } else if (event.shiftKey && key in PANS) this.#look((camera) => camera.pan(...PANS[key]));
    else if (key in ZOOMS) this.#look((camera) => camera.zoom(ZOOMS[key]));
    else if (key === "0") this.#look((camera) => camera.fit());
    else if (key === "Escape") this.pointer.cancel();
    else if (!this.controls.press(event)) return;
    event.preventDefault();
    this.redraw();
  }
}
