// A pitch that follows one meter, for eyes that are on the dish. It rises an octave in 4 dB, so 0.1 dB can be heard.

let audio = null;
let oscillator = null;
let volume = null;
let wakeLock = null;

export const tone = {
  owner: null,

  // Browsers allow sound only from a tap.
  async toggle(owner) {
    this.owner = this.owner === owner ? null : owner;
    if (!audio) {
      audio = new AudioContext();
      oscillator = new OscillatorNode(audio, { type: "triangle" });
      volume = new GainNode(audio, { gain: 0 });
      oscillator.connect(volume).connect(audio.destination);
      oscillator.start();
    }
    if (this.owner) audio.resume(); else audio.suspend();
    wakeLock?.release();
    wakeLock = this.owner && await navigator.wakeLock?.request("screen").catch(() => null);
  },

  // Silent with no reading.
  follow(owner, esn0Db) {
    if (owner !== this.owner) return;
    volume.gain.setTargetAtTime(esn0Db == null ? 0 : 0.3, audio.currentTime, 0.03);
    if (esn0Db == null) return;
    oscillator.frequency.setTargetAtTime(300 * 2 ** (Math.min(Math.max(esn0Db, -6), 18) / 4), audio.currentTime, 0.05);
  },
};
