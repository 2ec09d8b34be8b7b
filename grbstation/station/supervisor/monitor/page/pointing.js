import { fixed, showTable } from "./text.js";

const day = (time) => new Date(time).toLocaleDateString("en", { month: "short", day: "numeric", timeZone: "UTC" });

function outages(list) {
  if (!list.length) return "";
  const worst = list.reduce((a, b) => (b.separation_deg < a.separation_deg ? b : a));
  const hours = ({ start, end }) => `${start.slice(11, 16)}–${end.slice(11, 16)} UTC`;
  const each = list.map((outage) => `${day(outage.start)}: ${hours(outage)}`).join("\n");
  return [`${day(list[0].start)} to ${day(list.at(-1).start)}; worst on ${day(worst.start)}, ${hours(worst)}`, "wraps", each];
}

export function showPointing(satellites) {
  const card = document.querySelector("#pointing");
  card.hidden = !satellites;
  showTable(card.querySelector(".table"), ["Satellite", "Azimuth", "Elevation", "Skew", "Sun outages"], (satellites ?? []).map(
    (each) => (each.elevation_deg < 0
      ? [each.name, "", ["below the horizon", "fair"], "", ""]
      : [each.name, ...[each.azimuth_deg, each.elevation_deg, each.skew_deg].map((angle) => fixed(angle, 1, "°")), outages(each.sun_outages)]),
  ));
}
