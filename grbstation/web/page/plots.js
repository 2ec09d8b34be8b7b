// Space weather, drawn by uPlot.

import { $, address, ask, element, satellite } from "./service.js";
import { state } from "./state.js";

const AXIS = { stroke: "#9aa7b9", grid: { stroke: "#26304199", width: 1 }, ticks: { show: false }, font: "12px system-ui" };
const charts = new Map();
const sizeOf = (card) => ({ width: card.clientWidth - 24, height: card.previousSibling ? 190 : 260 });
const resizing = new ResizeObserver((entries) => {
  for (const { target } of entries) if (target.clientWidth) target.chart?.setSize(sizeOf(target));
});

// Such as M4.2.
function flareClass(flux, letters, lowestDecade) {
  const [mantissa, decade] = flux.toExponential(1).split("e").map(Number);
  const place = Math.min(Math.max(decade - lowestDecade - 1, 0), letters.length - 1);
  return letters[place] + (mantissa * 10 ** (decade - lowestDecade - 1 - place)).toFixed(1);
}

// uPlot breaks a line at a null, so one is put wherever reports are missing.
function withGaps({ columns, gap_s, logarithmic }) {
  const data = columns.map(() => []);
  columns[0].forEach((time, row) => {
    const lost = row && time - columns[0][row - 1] > gap_s;
    columns.forEach((column, at) => {
      if (lost) data[at].push(at ? null : time - gap_s / 2);
      data[at].push(at && logarithmic && !(column[row] > 0) ? null : column[row]);
    });
  });
  return data;
}

function drawClasses({ ctx, bbox, valToPos }, { classes, decades }) {
  ctx.save();
  Object.assign(ctx, { font: `600 ${14 * devicePixelRatio}px system-ui`, textAlign: "left", textBaseline: "middle" });
  [...classes].forEach((letter, place) => {
    const [bottom, top] = [1, 2].map((above) => valToPos(10 ** (decades[0] + place + above), "y", true));
    ctx.fillStyle = ["#ffffff05", "#ffffff00", "#ffd0400c", "#ff902018", "#ff403020"][place];
    ctx.fillRect(bbox.left, top, bbox.width, bottom - top);
    ctx.fillStyle = "#eef2f8";
    ctx.fillText(letter, bbox.left + bbox.width + 9 * devicePixelRatio, (top + bottom) / 2);
  });
  ctx.restore();
}

function newChart(card, plot) {
  const power = (value) => (Math.abs(Math.log10(value) - Math.round(Math.log10(value))) < 1e-6 ? `1e${Math.round(Math.log10(value))}` : null);
  const reading = (value) => (value == null ? "" : plot.logarithmic ? value.toExponential(1) : value.toFixed(1));
  const clock = (seconds) => new Date(seconds * 1000).toISOString().slice(11, 19);
  const range = plot.decades ? plot.decades.map((decade) => 10 ** decade) : (_, low, high) => uPlot.rangeLog(low ?? 1, high ?? 10, 10, true);
  const decades = (_, __, low, high) => Array.from({ length: Math.round(Math.log10(high / low)) + 1 }, (_, above) => low * 10 ** above);
  return new uPlot({
    ...sizeOf(card),
    padding: [12, 28, 0, 0],
    tzDate: (seconds) => uPlot.tzDate(new Date(seconds * 1000), "Etc/UTC"),
    cursor: { y: false, sync: { key: "time" } },
    scales: { y: plot.logarithmic ? { distr: 3, range } : {} },
    axes: [
      { ...AXIS, size: 28, space: 80, values: (_, times, __, ___, step) => times.map((time) => clock(time).slice(0, step < 60 ? 8 : 5)) },
      { ...AXIS, size: 48, ...(plot.logarithmic && { splits: decades, filter: (_, values) => values, values: (_, values) => values.map(power) }) },
    ],
    series: [
      { label: "UTC", value: (_, time) => (time == null ? "" : clock(time)) },
      ...plot.traces.map(([label, colour]) => ({ label, stroke: `rgb(${colour})`, width: 1.6, points: { show: false }, value: (_, value) => reading(value) })),
    ],
    hooks: { drawClear: [(chart) => drawClasses(chart, plot)] },
  }, withGaps(plot), card);
}

function fill(card, id, plot, query) {
  const latest = plot.classes && plot.columns.at(-1).filter((value) => value > 0);
  const flares = latest?.length ? [latest.at(-1), Math.max(...latest)].map((flux) => flareClass(flux, plot.classes, plot.decades[0])) : null;
  card.firstChild.replaceChildren(
    element("h2", {}, plot.title + (flares ? `: ${flares[0]}, peak ${flares[1]}` : "")),
    element("span", {}, `${plot.unit} · ${satellite(plot.platform ?? "none")} · ${new Date(plot.end_s * 1000).toISOString().slice(0, 10)}`),
    element("p", { className: "simulated", hidden: !plot.simulated }, "Simulated data"),
    element("a", { href: address(`latest/${id}.png`, query) }, "PNG"),
  );
  const zoomed = card.chart && card.query === JSON.stringify(query) && card.chart.scales.x.max < card.chart.data[0].at(-1);
  if (card.chart) card.chart.setData(withGaps(plot), !zoomed);
  else card.chart = newChart(card, plot);
  card.query = JSON.stringify(query);
}

export async function showPlots(ids) {
  const wanted = () => ({ hours: state.hours, until: state.until }), query = wanted();
  for (const id of ids.filter((each) => !charts.has(each))) {
    charts.set(id, element("article", {}, element("header", {}, element("span", {}, "Reading the files…"))));
    $("#plots").append(charts.get(id));
    resizing.observe(charts.get(id));
  }
  for (const id of ids) {
    const card = charts.get(id);
    const plot = await ask("api/plot", { plot: id, ...query }).catch((error) => error);
    if (JSON.stringify(query) !== JSON.stringify(wanted()) || $("#plots").hidden) return;
    if (plot instanceof Error) {
      card.firstChild.replaceChildren(element("span", {}, plot.message));
      card.chart = void card.chart?.destroy();
    } else fill(card, id, plot, query);
  }
}
