// What is shown, which the address holds after its #.

const DEFAULTS = { layer: null, platform: null, hours: "1", until: null, time: null, view: null, play: "0", borders: "1", lightning: "1" };
const WRITE_MS = 150;

export const state = {};
let writing;

export function readAddress() {
  clearTimeout(writing);
  const given = new URLSearchParams(location.hash.slice(1));
  for (const [name, usual] of Object.entries(DEFAULTS)) state[name] = given.get(name) || usual;
  if (!(state.hours > 0 && state.hours <= 24)) state.hours = DEFAULTS.hours;
  for (const name of ["until", "time"]) {
    const time = new Date(state[name]?.replace(/(T[\d:.]+)$/, "$1Z") ?? NaN);
    state[name] = isNaN(time) ? null : time.toISOString();
  }
}

export function change(changes) {
  Object.assign(state, changes);
  // Browsers refuse an address that changes too often.
  clearTimeout(writing);
  writing = setTimeout(() => {
    const changed = Object.entries(state).filter(([name, value]) => value !== DEFAULTS[name]);
    const text = String(new URLSearchParams(changed)).replace(/%2F|%3A|%2C/g, decodeURIComponent);
    history.replaceState(null, "", `#${text}`);
  }, WRITE_MS);
}
