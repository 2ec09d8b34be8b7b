// The colour bar, and the place and value under the pointer.

import { WHOLE, map } from "./map.js";
import { $, ask, brief, element } from "./service.js";

let shown = null, pointer = null, asking = false, stale = false;

export function showLegend(now) {
  if (now?.picture === shown?.picture) return;
  shown = now;
  const scale = shown?.picture.scale;
  $("#legend").hidden = !scale && !shown?.picture.grid;
  $("#scale").hidden = !scale;
  if (scale) {
    const canvas = Object.assign($("#scale canvas"), { width: scale.colours.length });
    const pixels = Uint8ClampedArray.from(scale.colours.flatMap((colour) => [...colour, 255]));
    canvas.getContext("2d").putImageData(new ImageData(pixels, canvas.width), 0, 0);
    $("#ticks").replaceChildren(...scale.ticks.map(([value, position]) => {
      const tick = element("span", {}, brief(value));
      tick.style.left = `${100 * position}%`;
      return tick;
    }));
  }
  probe();
}

function describe(value, unit) {
  if (unit === "K") return `${value.toFixed(1)} K · ${(value - 273.15).toFixed(1).replace("-", "−")} °C`;
  return unit === "reflectance" ? `${(100 * value).toFixed(1)}%` : `${brief(value)} ${unit}`;
}

const degrees = (value, letters) => `${Math.abs(value).toFixed(2)}°${letters[Number(value < 0)]}`;

// One question at a time: the pointer moves faster than they are answered.
async function probe() {
  stale = asking;
  if (asking || !shown) return;
  asking = true;
  const { frame, picture } = shown, unit = picture.scale?.unit;
  const found = pointer && await ask("api/probe", { ...frame.query, x: pointer.lng, y: pointer.lat }).catch(() => null);
  const quantity = picture.quantity.replace(/^./, (letter) => letter.toUpperCase());
  const idle = !unit ? "Point at the map for its place" : unit === picture.quantity ? quantity : `${quantity}, ${unit}`;
  const place = found?.latitude == null ? "" : `${degrees(found.latitude, "NS")} ${degrees(found.longitude, "EW")}`;
  const value = found?.value == null ? "" : describe(found.value, unit);
  $("#place").textContent = place || (value ? "" : idle);
  $("#value").textContent = value;
  asking = false;
  if (stale) probe();
}

map.on("mousemove click mouseout", (event) => {
  pointer = event.type !== "mouseout" && WHOLE.contains(event.latlng) ? event.latlng : null;
  probe();
});
