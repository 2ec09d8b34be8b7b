import { ChannelCard } from "./channel.js";
import { drawHistory, traceName } from "./plots.js";
import { showQuicklooks, showStation } from "./station.js";
import { element, setText } from "./text.js";
import { tone } from "./tone.js";

const TIMEOUT_MS = 3000;
const find = (selector) => document.querySelector(selector);
const cards = new Map();
let span = "recent";
let quicklooks = [];

async function get(path) {
  const response = await fetch(path, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

// One request at a time, and none from a page that is neither seen nor heard.
async function repeat(intervalMs, step, failed = () => {}) {
  for (;;) {
    if (!document.hidden || tone.owner) await step().catch(failed);
    await new Promise((resolve) => setTimeout(resolve, intervalMs));
  }
}

function alarm(text, stale) {
  setText(find("#alarm"), text);
  find("#alarm").hidden = !text;
  document.body.classList.toggle("stale", stale);
}

async function refreshSignal() {
  const { channels, stalled } = await get("signal.json");
  alarm(stalled.length ? `Starting or stalled: ${stalled.join(", ")}` : "", false);
  for (const [name, card] of cards) {
    if (channels.some((channel) => channel.name === name)) continue;
    tone.follow(card, null);
    card.node.remove();
    cards.delete(name);
  }
  channels.forEach((channel, index) => {
    if (!cards.has(channel.name)) {
      cards.set(channel.name, new ChannelCard());
      find("#channels").insertBefore(cards.get(channel.name).node, find("#channels").children[index] ?? null);
    }
    cards.get(channel.name).show(channel);
  });
}

// An old reading must never pass for a live one: the dish may be moving.
function lostContact() {
  alarm("No answer from the station. These figures are old.", true);
  for (const card of cards.values()) card.showReading(null);
}

async function refreshStation() {
  const status = await get("status.json");
  quicklooks = status.quicklooks;
  showStation(status);
}

let historyDueAt = 0;
async function refreshHistory() {
  const metered = [...cards.values()].filter((card) => card.demodulates).map((card) => card.channel);
  find("#history").hidden = !metered.length;
  if (!metered.length || performance.now() < historyDueAt) return;
  const history = await get(`history/${span}.json`);
  historyDueAt = performance.now() + (span === "day" ? 15000 : 1500);
  const names = metered.map((channel) => channel.name);
  drawHistory(find("#history canvas"), history, names, metered[0].threshold_db);
  const keys = [...names.map((name, index) => [name, traceName(index)]), ["losses", "bad"]];
  find(".legend").replaceChildren(...keys.map(([name, colour]) => {
    const key = element("span", name);
    key.style.setProperty("--mood", `var(--${colour})`);
    return key;
  }));
}

function setDark(dark) {
  document.documentElement.classList.toggle("dark", dark);
  find("#dark").ariaPressed = dark;
  historyDueAt = 0;
}

// The choice is kept in the address, so a bookmark keeps it.
setDark(location.hash === "#dark");
find("#dark").onclick = () => {
  setDark(location.hash !== "#dark");
  history.replaceState(null, "", location.hash === "#dark" ? "#" : "#dark");
};
const spanButtons = document.querySelectorAll("[data-span]");
for (const button of spanButtons) {
  button.onclick = () => {
    [span, historyDueAt] = [button.dataset.span, 0];
    for (const each of spanButtons) each.ariaPressed = each === button;
  };
}
find("#quicklooks button").onclick = ({ target }) => {
  target.ariaPressed = target.ariaPressed !== "true";
  showQuicklooks(quicklooks);
};
addEventListener("resize", () => { historyDueAt = 0; });

repeat(200, refreshSignal, lostContact);
repeat(2000, refreshStation);
repeat(250, refreshHistory);
