// The scans of one layer. The next few are loaded unseen, and one is shown only when it is whole.

import { addTiles, follow, showFlashes, showGround, showView } from "./map.js";
import { ask, notify } from "./service.js";
import { change, state } from "./state.js";

const AHEAD = 3;
const FRAME_MS = 150, LAST_FRAME_MS = 1000;
const RECENT_MS = 300_000; // lightning around a scan may still be coming

export class Loop {
  frames = [];
  index = -1; // of the frame that is wanted
  shown = null; // a frame with its picture
  #layer = null;
  #loads = new Map();
  #turn = 0;
  #listing = 0;
  #timer;

  constructor(onChange) {
    this.onChange = onChange;
  }

  async open(layer) {
    this.#halt();
    Object.assign(this, { frames: [], index: -1, placed: false });
    this.#layer = layer;
    if (layer) await this.refresh();
    else this.#clear();
  }

  async refresh() {
    const layer = this.#layer, listing = ++this.#listing;
    if (!layer) return;
    const asked = { layer: layer.id, platform: layer.platform };
    const listed = await ask("api/frames", { ...asked, hours: state.hours, until: state.until });
    if (listing !== this.#listing || layer !== this.#layer) return;
    if (state.time && !state.until && listed[0]?.time > state.time && !this.placed) {
      change({ until: state.time }); // a bookmark from before these hours
      return this.refresh();
    }
    const known = new Map(this.frames.map((frame) => [frame.version, frame])), before = this.frames[this.index];
    this.frames = listed.map((frame) => known.get(frame.version) ?? { ...frame, query: { ...asked, time: frame.time, version: frame.version } });
    for (const frame of this.frames) if (Date.parse(listed.at(-1).time) - Date.parse(frame.time) < RECENT_MS) delete frame.flashes;
    if (!listed.length) {
      this.#halt();
      this.#clear();
      return notify("The archive has no such scan up to that time.");
    }
    const time = state.play === "1" ? before?.time : state.time;
    this.show(time ? Math.max(this.frames.findLastIndex((frame) => frame.time <= time), 0) : listed.length - 1);
  }

  play(playing) {
    change({ play: playing ? "1" : "0" });
    if (playing) change({ time: null });
    if (playing) this.show(this.index + 1);
    else this.goTo(this.shown ? this.frames.indexOf(this.shown.frame) : this.index);
  }

  // Paused at the newest, it follows new scans.
  goTo(index) {
    if (!this.frames.length) return;
    index = (index + this.frames.length) % this.frames.length;
    change({ play: "0", time: index === this.frames.length - 1 ? null : this.frames[index].time });
    this.show(index);
  }

  async show(index) {
    if (!this.frames.length) return;
    const turn = this.#halt(), started = performance.now(), frame = this.frames[(this.index = index % this.frames.length)];
    this.onChange();
    try {
      const { picture, tiles } = await this.#load(frame);
      const lit = picture.grid && (state.lightning === "1" || this.#layer?.lightning);
      const [flashes] = await Promise.all([lit ? this.#flashes(frame) : null, tiles.loaded]);
      if (turn !== this.#turn) return;
      if (this.shown?.tiles !== tiles) this.shown?.tiles.setOpacity(0);
      tiles.setOpacity(1);
      follow(picture.box); // a mesoscale sector moves
      this.shown = { frame, picture, tiles, flashes };
      showGround(frame.query, picture, state.borders === "1");
      showFlashes(flashes?.points ?? []);
      notify(null);
    } catch (error) {
      if (turn !== this.#turn) return;
      this.#loads.delete(frame);
      this.#clear();
      notify(error.message);
    }
    this.onChange();
    const playing = state.play === "1" && this.frames.length > 1;
    this.#keep(Array.from({ length: playing ? AHEAD + 1 : 1 }, (_, ahead) => this.frames[(this.index + ahead) % this.frames.length]));
    if (playing) {
      const wait = this.index === this.frames.length - 1 ? LAST_FRAME_MS : FRAME_MS;
      this.#timer = setTimeout(() => this.show(this.index + 1), wait - (performance.now() - started));
    }
  }

  #halt() {
    clearTimeout(this.#timer);
    return ++this.#turn;
  }

  #clear() {
    this.#keep([]);
    this.shown = null;
    showGround(null, null, false);
    showFlashes([]);
    this.onChange();
  }

  #keep(frames) {
    for (const [frame, load] of this.#loads) {
      if (frames.includes(frame)) continue;
      this.#loads.delete(frame);
      load.then(({ tiles }) => tiles.remove(), () => {});
    }
    for (const frame of frames.slice(1)) this.#load(frame).catch(() => {});
  }

  #load(frame) {
    if (!this.#loads.has(frame)) {
      this.#loads.set(frame, ask("api/picture", frame.query).then((picture) => {
        if (!this.placed && this.frames.includes(frame)) {
          this.placed = true;
          showView(picture.box);
        }
        return { picture, tiles: addTiles(frame.query, picture) };
      }));
    }
    return this.#loads.get(frame);
  }

  #flashes(frame) {
    return (frame.flashes ??= ask("api/flashes", frame.query).catch(() => void delete frame.flashes));
  }
}
