import { fixed } from "./text.js";

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
export const traceName = (index) => `trace${index % 4}`;

function blank(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: "12px system-ui, sans-serif", textBaseline: "middle", lineJoin: "round", lineCap: "round" });
  return { pen, width, height };
}

function stroke(pen, points, name, lineWidth = 1) {
  Object.assign(pen, { strokeStyle: colour(name), lineWidth });
  pen.beginPath();
  pen.moveTo(...points[0]);
  for (const point of points) pen.lineTo(...point);
  pen.stroke();
}

// Draws the grid, and returns the functions from values to pixels. Each axis is [low, high, least step, label].
function axes(canvas, across, up) {
  const { pen, width, height } = blank(canvas);
  const box = { left: 34, right: width - 6, top: 8, bottom: height - 20 };
  const x = (value) => box.left + (value - across[0]) / (across[1] - across[0]) * (box.right - box.left);
  const y = (value) => box.bottom - (value - up[0]) / (up[1] - up[0]) * (box.bottom - box.top);
  const ticks = ([low, high, step], pixels, spacing) => {
    while (step / (high - low) * Math.max(pixels, spacing) < spacing) step *= 2;
    const first = Math.ceil(low / step);
    return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
  };
  pen.fillStyle = colour("quiet");
  for (const value of ticks(across, box.right - box.left, 60)) {
    stroke(pen, [[x(value), box.top], [x(value), box.bottom]], "line");
    pen.textAlign = x(value) > box.right - 20 ? "right" : "center";
    pen.fillText(across[3](value), x(value), height - 8);
  }
  pen.textAlign = "right";
  for (const value of ticks(up, box.bottom - box.top, 20)) {
    stroke(pen, [[box.left, y(value)], [box.right, y(value)]], "line");
    pen.fillText(up[3](value), box.left - 5, y(value));
  }
  return { pen, x, y, box };
}

export function drawSpectrum(canvas, levels, rateHz, peaks = []) {
  if (!levels.length) return void blank(canvas);
  // Scaled to all but the few lowest bins, which may lie far down a radio's filter.
  const sorted = [...levels].sort((a, b) => a - b);
  const high = 5 * Math.ceil((Math.max(sorted.at(-1), ...peaks) + 1) / 5);
  const low = Math.min(high - 20, 5 * Math.floor((sorted[sorted.length >> 5] - 1) / 5));
  const half = rateHz / 2e6;
  const label = (value) => fixed(value, value % 1 ? 1 : 0, value ? "" : " MHz");
  const { pen, x, y, box } = axes(canvas, [-half, half, 0.5, label], [low, high, 5, (value) => fixed(value, 0)]);
  const trace = (bins) => bins.map((level, bin) => [x(half * (2 * bin / bins.length - 1)), y(Math.max(level, low))]);
  if (peaks.length) stroke(pen, trace(peaks), "trace1");
  const points = trace(levels);
  stroke(pen, points, "trace0", 1.5);
  pen.lineTo(points.at(-1)[0], box.bottom);
  pen.lineTo(box.left, box.bottom);
  Object.assign(pen, { fillStyle: colour("trace0"), globalAlpha: 0.15 }).fill();
}

export function drawConstellation(canvas, points) {
  const { pen, width, height } = blank(canvas);
  const radius = Math.min(width, height) / 2;
  pen.translate(width / 2, height / 2);
  stroke(pen, [[-radius, 0], [radius, 0]], "line");
  stroke(pen, [[0, -radius], [0, radius]], "line");
  Object.assign(pen, { fillStyle: colour("trace0"), globalAlpha: 0.55 });
  for (const [i, q] of points) pen.fillRect(i * radius / 1.7 - 1.2, -q * radius / 1.7 - 1.2, 2.4, 2.4);
}

export function drawHistory(canvas, history, names, thresholdDb) {
  const { step_s: step, points, now_s: now } = history;
  // A young station's history is stretched, so that a turn of the dish shows.
  const span = Math.min(step * history.length, Math.max(60 * step, now - (points[0]?.time_s ?? now)));
  const shown = points.filter((point) => point.time_s - now >= -span);
  const values = [thresholdDb, ...shown.flatMap((point) => Object.values(point.esn0_db).flat())];
  const [unit, suffix] = span > 3600 ? [3600, " h"] : span > 240 ? [60, " min"] : [1, " s"];
  const { pen, x, y, box } = axes(
    canvas,
    [-span, 0, unit > 1 ? unit : 10, (value) => (value ? fixed(value / unit, 0, suffix) : "now")],
    [Math.floor(Math.min(...values) - 0.5), Math.ceil(Math.max(...values) + 0.5), 1, (value) => fixed(value, 0)],
  );
  pen.fillStyle = colour("bad");
  for (const point of shown.filter((point) => point.lost)) {
    pen.fillRect(x(point.time_s - now), box.bottom - 7, Math.max(2, x(step) - x(0)), 7);
  }
  pen.setLineDash([5, 5]);
  stroke(pen, [[box.left, y(thresholdDb)], [box.right, y(thresholdDb)]], "ink");
  pen.setLineDash([]);
  names.forEach((name, index) => {
    let last = null;
    for (const point of shown) {
      const [mean, lowest] = point.esn0_db[name] ?? [];
      const here = mean == null ? null : [x(point.time_s - now), y(mean)];
      if (here) stroke(pen, [last ?? here, here], traceName(index), 2);
      if (here && step > 1) stroke(pen, [here, [here[0], y(lowest)]], traceName(index), 0.5);
      last = here;
    }
  });
}
