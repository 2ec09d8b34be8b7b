import { showLegend } from "./legend.js";
import { Loop } from "./loop.js";
import { fit, visible } from "./map.js";
import { PLOTS, showMenu, usualLayer } from "./menu.js";
import { showPlots } from "./plots.js";
import { $, address, ask, element, notify, satellite } from "./service.js";
import { change, readAddress, state } from "./state.js";

const POLL_MS = 5000;

const loop = new Loop(showFrame);
let index = { layers: [], plots: [] }, layer = null;

const report = (error) => notify(error.message);
const choices = () => [...index.layers, ...(index.plots.length ? [PLOTS] : [])];
const refresh = () => (layer === PLOTS ? showPlots(index.plots) : loop.refresh()).catch(report);

function choose(next) {
  const moved = next.group !== layer?.group || next.platform !== layer.platform;
  change({ layer: next.id, platform: next.platform, ...(moved && { view: null, time: null }) });
  open();
}

function open() {
  const named = choices().filter((each) => each.id === state.layer);
  layer = named.find((each) => each.platform === state.platform) ?? named[0] ?? (state.layer ? null : usualLayer(choices()));
  showMenu(choices(), layer, choose);
  const plotting = layer === PLOTS;
  document.body.classList.toggle("plotting", plotting);
  [$("#viewer").hidden, $("#plots").hidden] = [plotting, !plotting];
  document.title = layer ? `${layer.group}: ${layer.title} · grbstation` : "grbstation";
  if (layer) change({ layer: layer.id, platform: layer.platform });
  loop.open(plotting ? null : layer).catch(report);
  notify(layer ? null : choices().length ? "The archive has no such picture yet." : "The catalogue has no pictures yet. They will appear here as they come.");
  if (plotting) refresh();
}

function showFrame() {
  const { frames, shown } = loop, clock = (frame) => frame?.time.slice(11, 16) ?? "";
  $("#viewer header").hidden = $("#overlays").hidden = $("#save").hidden = !shown;
  if (shown && layer && shown.frame.query.layer === layer.id) {
    const { frame, picture, flashes } = shown, share = Math.min(...frame.files.map((file) => file.completeness ?? 1));
    $("#title").textContent = `${layer.group}: ${layer.title}`;
    $("#subtitle").textContent = [
      satellite(frame.platform),
      `${frame.time.slice(0, 19).replace("T", " ")} UTC`,
      flashes?.count && `${flashes.count.toLocaleString("en")}\u00a0flash${flashes.count > 1 ? "es" : ""}`,
      share < 1 && `${Math.floor(1000 * share) / 10}% received`,
    ].filter(Boolean).join(" · ");
    $("#simulated").hidden = !picture.simulated && !flashes?.simulated;
    $("#borders").hidden = !picture.grid;
    $("#lightning").hidden = !picture.grid || layer.lightning || !index.layers.some((each) => each.lightning);
  }
  showLegend(shown);
  Object.assign($("#position"), { max: Math.max(frames.length - 1, 0), value: loop.index });
  [$("#first").textContent, $("#last").textContent] = [clock(frames[0]), clock(frames.at(-1))];
  $("#count").textContent = frames.length ? `Scan ${loop.index + 1} of ${frames.length}` : "";
  for (const control of document.querySelectorAll("#transport button, #position")) control.disabled = frames.length < 2;
  for (const name of ["play", "borders", "lightning"]) $(`#${name}`).ariaPressed = state[name] === "1";
  showTimes();
}

function showTimes() {
  if (![...$("#hours").options].some((option) => option.value === state.hours)) $("#hours").add(new Option(`${state.hours} hours`, state.hours));
  $("#hours").value = state.hours;
  $("#history").classList.toggle("past", Boolean(state.until));
  $("#history summary").textContent = state.until ? state.until.slice(5, 16).replace("T", " ") : "Latest";
}

function showDownloads() {
  const { frame, picture } = loop.shown, { platform } = frame;
  const view = { platform, ...visible(picture.box), borders: state.borders, lightning: state.lightning };
  const link = (href, text, detail) => element("a", { href }, text, element("small", {}, detail));
  $("#save .menu").replaceChildren(
    link(address(`animation/${layer.id}.gif`, { ...view, hours: state.hours, until: state.until }), "Animation", "The loop as it is framed, as a GIF"),
    link(address(`latest/${layer.id}.png`, { ...view, until: frame.time }), "Picture", "This scan as it is framed, as a PNG"),
    ...frame.files.map((file) => link(file.href, `File, ${(file.size / 1e6).toFixed(1)} MB`, file.name)),
    link(`latest/${layer.id}.png`, "Link to the newest picture", `latest/${layer.id}.png`),
  );
}

function setTimes(changes) {
  change({ ...changes, time: null });
  showTimes();
  refresh();
}

$("#play").onclick = () => loop.play(state.play !== "1");
$("#back").onclick = () => loop.goTo(loop.index - 1);
$("#forward").onclick = () => loop.goTo(loop.index + 1);
$("#position").oninput = (event) => loop.goTo(Number(event.target.value));
$("#fit").onclick = () => fit(loop.shown.picture.box);
for (const name of ["borders", "lightning"]) {
  $(`#${name}`).onclick = () => {
    change({ [name]: state[name] === "1" ? "0" : "1" });
    loop.show(loop.index);
  };
}
$("#hours").onchange = (event) => setTimes({ hours: event.target.value });
$("#until").onchange = ({ target }) => target.valueAsNumber > 0 && setTimes({ until: new Date(target.valueAsNumber + 59_999).toISOString() });
$("#live").onclick = () => {
  $("#history").open = false;
  setTimes({ until: null });
};
$("#history summary").onclick = () => ($("#until").value = (state.until ?? loop.frames.at(-1)?.time ?? new Date().toISOString()).slice(0, 16));
$("#save summary").onclick = showDownloads;
addEventListener("pointerdown", (event) => {
  for (const menu of document.querySelectorAll("details")) if (!menu.contains(event.target)) menu.open = false;
});
addEventListener("keydown", (event) => {
  const button = { " ": "#play", ",": "#back", ".": "#forward" }[event.key];
  if (!button || layer === PLOTS || event.target.closest(event.key === " " ? "button, select, summary, #until" : "#until")) return;
  event.preventDefault();
  $(button).click();
});
addEventListener("hashchange", () => {
  readAddress();
  open();
});

function showStatusLink() {
  $("#status").hidden = !index.status;
  if (!index.status) return;
  const url = new URL(index.status);
  if (url.hostname === "0.0.0.0") url.hostname = location.hostname;
  $("#status").href = url;
}

async function poll() {
  try {
    if (!document.hidden || !layer) {
      const latest = await ask("api/index"), changed = JSON.stringify(latest) !== JSON.stringify(index);
      if (changed) index = latest;
      showStatusLink();
      const kept = layer && choices().find((each) => each.id === layer.id && each.platform === layer.platform);
      if (changed && kept) showMenu(choices(), (layer = kept), choose);
      if (layer === PLOTS) notify(null);
      if (kept) await refresh();
      else open();
    }
  } catch (error) {
    report(error);
  }
  setTimeout(poll, POLL_MS);
}

readAddress();
poll();
