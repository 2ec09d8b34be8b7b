import { drawConstellation, drawSpectrum } from "./plots.js";
import { element, fixed, setText, showFacts } from "./text.js";
import { tone } from "./tone.js";

const [LOW_DB, HIGH_DB, TICK_DB] = [-4, 20, 4];
const CLIPPING = 0.01;
const ERASED = 0.0005;
const FAINT_DBFS = -45;
const RATE_WINDOW_S = 3;
const MOODS = { compiling: "fair", receiving: "good", fill_only: "fair", too_weak: "fair" };
const ADVICE = {
  compiling: "This happens once, and takes a minute or two. `grbstation compile` does it ahead.",
  no_input: "Nothing comes from this source. Check its cable, and the station's log.",
  too_weak: "Adjust the dish and the feed for the highest reading.",
  fill_only: "This satellite sends no products. Is the dish on a spare?",
  crc_failing: "Frames arrive, but none passes its check. Is this the right downlink?",
};

const percent = (db) => `${100 * Math.min(1, Math.max(0, (db - LOW_DB) / (HIGH_DB - LOW_DB)))}%`;

function advise({ state, signal }) {
  if (signal?.interference?.harmful) return `Interference is harming the signal. ${signal.interference.advice}`;
  if (signal?.clipped_ratio > CLIPPING) return "The radio is clipping: lower its gain.";
  if (signal?.esn0_db != null && signal.dishes_esn0_db.includes(null)) return "One of the two dishes gives no signal.";
  if (state !== "no_signal") return ADVICE[state] ?? "";
  if (!signal) return "Bytes arrive, but in no known framing.";
  if (signal.level_dbfs < FAINT_DBFS) return "The level is very low. Check the gain, and the amplifier's power.";
  return "Sweep the dish slowly, and watch for a hump in the spectrum.";
}

// One channel's card: the meter, the pictures and the figures.
export class ChannelCard {
  constructor() {
    this.node = document.querySelector("#channel").content.firstElementChild.cloneNode(true);
    this.peakDb = null;
    this.counted = [];
    for (let db = LOW_DB; db <= HIGH_DB; db += TICK_DB) this.part(".scale").append(element("span", fixed(db, 0)));
    Object.assign(this.part(".bar"), { ariaValueMin: LOW_DB, ariaValueMax: HIGH_DB });
    this.part(".reset").onclick = () => { this.peakDb = null; this.showReading(this.readingDb); };
    this.part(".tone").onclick = () => { tone.toggle(this); this.showReading(this.readingDb); };
  }

  part(selector) {
    return this.node.querySelector(selector);
  }

  show(channel) {
    const { signal, state } = this.channel = channel;
    this.demodulates ||= Boolean(signal) || "undecodable_frames" in channel.losses;
    this.node.className = `card channel ${MOODS[state] ?? "bad"} ${this.demodulates ? "" : "framed"}`;
    setText(this.part(".name"), channel.name);
    setText(this.part(".state"), channel.state_text);
    setText(this.part(".advice"), advise(channel));
    this.showReading(signal?.esn0_db);
    drawSpectrum(this.part(".spectrum"), signal?.spectrum_db ?? [], signal?.sample_rate_hz, signal?.peak_spectrum_db);
    drawConstellation(this.part(".constellation"), signal?.constellation ?? []);
    showFacts(this.part("dl"), this.facts(channel));
  }

  showReading(db) {
    const needed = this.channel.threshold_db;
    this.readingDb = db;
    if (db != null) this.peakDb = Math.max(db, this.peakDb ?? db);
    setText(this.part(".esn0"), fixed(db, 1) ?? "– –");
    const margin = `${fixed(Math.abs(db - needed), 1)} dB ${db >= needed ? "to spare" : "short"}`;
    setText(this.part(".margin"), db == null ? "No reading" : margin);
    setText(this.part(".best"), `Peak ${fixed(this.peakDb, 1, " dB") ?? "–"}`);
    setText(this.part(".threshold span"), `needs ${fixed(needed, 1)}`);
    this.part(".bar").ariaValueNow = db ?? LOW_DB;
    this.part(".fill").style.width = percent(db ?? LOW_DB);
    this.part(".threshold").style.left = percent(needed);
    this.part(".peak").style.left = percent(this.peakDb);
    this.part(".peak").hidden = this.peakDb == null;
    this.part(".tone").ariaPressed = tone.owner === this;
    tone.follow(this, db);
  }

  facts({ signal, counts, losses, seconds, ...channel }) {
    const now = { seconds, good: counts.frames, bad: losses.undecodable_frames, iterations: counts.ldpc_iterations };
    const recent = this.counted.filter((then) => then.seconds < seconds && then.seconds >= seconds - RATE_WINDOW_S);
    const [then] = this.counted = [...recent, now];
    const bad = now.bad - then.bad;
    const frames = signal ? now.good - then.good + bad : 0;
    const notes = [signal?.modulation, signal?.pilots && "pilots", signal?.inverted && "inverted"];
    return [
      ["Polarization", channel.polarizations.join(" + ").toUpperCase()],
      ["Modulation", notes.filter(Boolean).join(", ")],
      ["Framing", channel.framing],
      ["CADUs", !signal && counts.cadus?.toLocaleString("en")],
      ["Offset", signal?.offset_hz != null && fixed(signal.offset_hz / 1e3, 1, " kHz")],
      ["Clock error", fixed(signal?.clock_error_ppm, 1, " ppm")],
      ["Level", fixed(signal?.level_dbfs, 1, " dBFS")],
      ["Clipping", signal && fixed(100 * signal.clipped_ratio, 2, "%"), signal?.clipped_ratio > CLIPPING ? "bad" : ""],
      ["Frames lost", frames > 0 && fixed(100 * bad / frames, 1, "%"), bad ? "bad" : ""],
      ["LDPC iterations", frames > 0 && now.iterations && fixed((now.iterations - then.iterations) / frames, 1)],
      ["Isolation", fixed(signal?.isolation_db, 1, " dB")],
      ["Erased", signal?.erased_ratio >= ERASED && fixed(100 * signal.erased_ratio, 1, "%")],
      ["Sample rate", signal && fixed(signal.sample_rate_hz / 1e6, 2, " MS/s")],
      ["Two dishes, combined", signal?.dishes_esn0_db.map((db) => fixed(db, 1, " dB") ?? "no signal").join(" + "), "wide"],
      ["Interference", signal?.interference?.description, signal?.interference?.harmful ? "wide bad" : "wide"],
    ];
  }
}
