// The map, in the service's units: Leaflet's latitude is y, downwards, and its longitude is x.

import { address, ask } from "./service.js";
import { change, state } from "./state.js";

const TILE = 512, MAX_ZOOM = 6, WORLD = TILE << MAX_ZOOM;
const FINE = devicePixelRatio >= 1.5 ? 1 : 0; // a dense screen gets the tiles of the next zoom, at half their size
const LINE_STEPS = 4;
const LINES = { states: ["#ffe9b0", 0.85, 0.7], borders: ["#ffe9b0", 0.9, 0.85], coasts: ["#ffe9b0", 1, 0.9] };
const toBounds = ([left, top, right, bottom]) => L.latLngBounds([top, left], [bottom, right]);
export const WHOLE = toBounds([0, 0, WORLD, WORLD]);

export const map = L.map("map", {
  crs: L.extend({}, L.CRS.Simple, { transformation: new L.Transformation(2 ** -MAX_ZOOM, 0, 2 ** -MAX_ZOOM, 0) }),
  minZoom: -0.5, maxZoom: MAX_ZOOM + 2, zoomSnap: 0, wheelPxPerZoomLevel: 45,
  trackResize: false, zoomControl: false, fadeAnimation: false,
});
map.attributionControl.setPrefix("Leaflet · Natural Earth · US Census Bureau");
L.control.zoom({ position: "bottomright" }).addTo(map);
map.createPane("earth").style.zIndex = 100;
map.createPane("lines").style.zIndex = 300;

// Until the user moves the map, the address has no view, and the map follows the picture and the window.
let fitted = null, steering = false;

function steer(move) {
  steering = true;
  map.invalidateSize();
  move();
  steering = false;
}

export function fit(box) {
  fitted = box;
  change({ view: null });
  steer(() => map.fitBounds(toBounds(box), { padding: [8, 8], animate: false }));
}

export function follow(box) {
  if (fitted && !state.view && String(box) !== String(fitted)) fit(box);
}

// As the address has it, unless that shows nothing of the picture.
export function showView(box) {
  const [zoom, x, y] = (state.view ?? "").split(",").map(Number);
  if (![zoom, x, y].every(Number.isFinite)) return fit(box);
  steer(() => map.setView([y, x], zoom, { animate: false }));
  const { left, top, right, bottom } = visible(box);
  if (left >= right || top >= bottom) fit(box);
}

steer(() => map.setView(WHOLE.getCenter(), 0));
map.on("moveend", () => {
  const { lat, lng } = map.getCenter();
  if (!steering) change({ view: [Number(map.getZoom().toFixed(2)), Math.round(lng), Math.round(lat)].join() });
});
new ResizeObserver(([{ contentRect }]) => {
  if (contentRect.width) steer(() => fitted && !state.view && fit(fitted));
}).observe(map.getContainer());

// The part of a picture that is in sight.
export function visible([left, top, right, bottom]) {
  const sight = map.getBounds();
  return {
    left: Math.floor(Math.max(left, sight.getWest())), top: Math.floor(Math.max(top, sight.getSouth())),
    right: Math.ceil(Math.min(right, sight.getEast())), bottom: Math.ceil(Math.min(bottom, sight.getNorth())),
  };
}

// Between two zooms Leaflet takes the nearer one's tiles, which blurs. These take the finer one's.
const SHARP = {
  _setView(centre, zoom, ...others) {
    this.exactZoom = zoom;
    L.GridLayer.prototype._setView.call(this, centre, zoom, ...others);
  },
  _clampZoom(zoom) {
    return L.GridLayer.prototype._clampZoom.call(this, FINE ? zoom : Math.ceil((this.exactZoom ?? zoom) - 0.1));
  },
};
const Tiles = L.TileLayer.extend(SHARP);

// One scan's tiles, unseen until their opacity is set. `loaded` settles when those in sight have come.
export function addTiles(query, picture) {
  const tiles = new Tiles(address("tiles/{z}/{x}/{y}.png", query), {
    tileSize: TILE >> FINE, zoomOffset: FINE, minZoom: -1, minNativeZoom: 0, maxNativeZoom: Math.max(picture.native_zoom - FINE, 0),
    bounds: toBounds(picture.box), opacity: 0, keepBuffer: 1, updateWhenZooming: false,
  }).addTo(map);
  tiles.loaded = new Promise((resolve) => (tiles.isLoading() ? tiles.once("load remove", resolve) : resolve()));
  return tiles;
}

const Lines = L.GridLayer.extend({
  createTile({ z, x, y }, done) {
    const canvas = document.createElement("canvas"), zoom = Math.min(z, MAX_ZOOM), beyond = z - zoom;
    canvas.width = canvas.height = TILE << FINE;
    ask(`api/lines/${zoom}/${x >> beyond}/${y >> beyond}`, this.query).then((kinds) => {
      const pen = canvas.getContext("2d"), size = 2 ** beyond / LINE_STEPS;
      pen.scale(1 << FINE, 1 << FINE);
      pen.translate(-(x % 2 ** beyond) * TILE, -(y % 2 ** beyond) * TILE);
      pen.lineJoin = "round";
      for (const [kind, [colour, width, opacity]] of Object.entries(LINES)) {
        pen.beginPath();
        for (const steps of kinds[kind]) {
          for (let at = 0, across = 0, down = 0; at < steps.length; at += 2) {
            pen[at ? "lineTo" : "moveTo"]((across += steps[at]) * size, (down += steps[at + 1]) * size);
          }
        }
        const thinning = Math.min(0.6 + z / 7, 1.1);
        // A dark edge keeps the line visible over cloud.
        Object.assign(pen, { strokeStyle: "#000", lineWidth: (width + 1.4) * thinning, globalAlpha: opacity / 3 }).stroke();
        Object.assign(pen, { strokeStyle: colour, lineWidth: width * thinning, globalAlpha: opacity }).stroke();
      }
      done(null, canvas);
    }, (error) => done(error, canvas));
    return canvas;
  },
});
const lines = new Lines({ pane: "lines", tileSize: TILE, minZoom: -1, minNativeZoom: 0, maxNativeZoom: MAX_ZOOM + 2, bounds: WHOLE, updateWhenZooming: false });
const earth = L.circle(WHOLE.getCenter(), { radius: 1, pane: "earth", stroke: false, fillColor: "#0e1624", fillOpacity: 1, interactive: false, renderer: L.svg({ pane: "earth", padding: 1 }) });

export function showGround(query, picture, withLines) {
  if (lines.grid !== picture?.grid || !withLines) lines.remove();
  Object.assign(lines, { query, grid: picture?.grid });
  if (lines.grid && withLines) lines.addTo(map);
  if (picture?.disk_radius) earth.setRadius(picture.disk_radius).addTo(map);
  else earth.remove();
}

const Flashes = L.GridLayer.extend({
  points: [],
  createTile(coordinates) {
    const canvas = document.createElement("canvas");
    canvas.width = canvas.height = TILE << FINE;
    this.paint(canvas, coordinates);
    return canvas;
  },
  paint(canvas, { z, x, y }) {
    const pen = canvas.getContext("2d"), size = 2 ** (z - MAX_ZOOM), radius = Math.min(0.5 + z / 3.5, 2.2);
    pen.setTransform(1 << FINE, 0, 0, 1 << FINE, 0, 0);
    pen.clearRect(0, 0, TILE, TILE);
    const spots = new Map(); // one for every two pixels, however many flashes they have
    for (let at = 0; at < this.points.length; at += 2) {
      const across = this.points[at] * size - x * TILE, down = this.points[at + 1] * size - y * TILE;
      if (Math.min(across, down) > -10 && Math.max(across, down) < TILE + 10) spots.set(`${across >> 1} ${down >> 1}`, [across, down]);
    }
    for (const [colour, more] of [["#ff30d018", 2.5], ["#e010b0", 0.8], ["#fff", 0]]) {
      pen.fillStyle = colour;
      for (const [across, down] of spots.values()) {
        pen.beginPath();
        pen.arc(across, down, radius + more, 0, 2 * Math.PI);
        pen.fill();
      }
    }
  },
});
const flashes = new Flashes({ pane: "overlayPane", className: "flashes", tileSize: TILE, minZoom: -1, minNativeZoom: 0, bounds: WHOLE });

export function showFlashes(points) {
  flashes.points = points;
  if (!points.length) flashes.remove();
  else if (!map.hasLayer(flashes)) flashes.addTo(map);
  else for (const tile of Object.values(flashes._tiles)) flashes.paint(tile.el, tile.coords); // redraw() would blink
}
