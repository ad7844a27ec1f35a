// Where the map looks, in which projection, and what lies behind the plan.

const MAX_ZOOM = 22;

/** Polar stereographic, turned so that north is up at the depot. Its zoom levels match Mercator's at the equator. */
function polarCrs(depotLat, depotLon) {
  const RADIUS = L.CRS.Earth.R;
  const RAD = Math.PI / 180;
  const pole = Math.sign(depotLat);
  const projection = {
    bounds: L.bounds([-2 * RADIUS, -2 * RADIUS], [2 * RADIUS, 2 * RADIUS]),
    project({ lat, lng }) {
      const out = 2 * RADIUS * Math.tan((Math.min(90 - pole * lat, 179) * RAD) / 2);
      return L.point(out * Math.sin((lng - depotLon) * RAD), -pole * out * Math.cos((lng - depotLon) * RAD));
    },
    unproject({ x, y }) {
      const lat = pole * (90 - (2 * Math.atan(Math.hypot(x, y) / (2 * RADIUS))) / RAD);
      return L.latLng(lat, depotLon + Math.atan2(x, -pole * y) / RAD);
    },
  };
  const { transformation } = L.CRS.EPSG3857;
  return { ...L.CRS.Earth, projection, transformation, wrapLng: undefined, infinite: true };
}

const isRoomy = (map) => map.getSize().x >= 700;
const panelOf = (map) => map.getContainer().querySelector(".geoump-panel");

/** On a small screen the open panel hides the map. */
function makeRoom(map) {
  if (!isRoomy(map)) panelOf(map).open = false;
}

/** A box for a chart at the foot of the map, hidden at first. The scale bar keeps above it. */
function chartBox(map, heading, ...body) {
  const close = element("button", { "aria-label": "Close the chart", onclick: () => (box.hidden = true) }, "×");
  const header = element("header", {}, ...heading, close);
  const box = floating(element("section", { class: "geoump-box geoump-profile", hidden: "" }, header, ...body));
  map.getContainer().append(box);
  const shown = () => map.getContainer().querySelector(".geoump-profile:not([hidden])") ?? box;
  const liftScale = () => map.getContainer().style.setProperty("--drawer-height", `${shown().offsetHeight + 14}px`);
  new ResizeObserver(liftScale).observe(box);
  return box;
}

/** The top left corner of the part of the map that the panel leaves free. */
function freeCorner(map) {
  const panel = panelOf(map);
  return panel.open && isRoomy(map) ? L.point(panel.offsetLeft + panel.offsetWidth + 8, 8) : L.point(8, 72);
}

/** Fit the positions into the free part of the map. Leaflet's fitBounds takes north to be up everywhere. */
function frame(map, latlngs, maxZoom = 19) {
  const drawer = map.getContainer().querySelector(".geoump-profile:not([hidden])");
  const margin = isRoomy(map) ? 26 : 12;
  const topLeft = freeCorner(map).add([margin, margin]);
  const bottomRight = L.point(map.getSize().x - margin, drawer ? drawer.offsetTop : map.getSize().y - 16);
  const room = bottomRight.subtract(topLeft).subtract([8, margin]);
  const box = L.bounds(latlngs.map((latlng) => map.project(latlng, 0)));
  const scale = Math.min(Math.max(room.x, 50) / box.getSize().x, Math.max(room.y, 50) / box.getSize().y);
  const zoom = Math.min(maxZoom, Math.floor(4 * map.getScaleZoom(scale, 0)) / 4);
  const shift = map.getSize().divideBy(2).subtract(topLeft.add(room.divideBy(2)));
  const middle = box.getCenter().multiplyBy(map.getZoomScale(zoom, 0)).add(shift);
  map.setView(map.unproject(middle, zoom), zoom, { animate: false });
}

/** A service without a key may stop at any time. Say so while not one of a layer's tiles has come. */
function tellIfBlank(map, layer) {
  const text = "No background: you are offline, or its service has stopped. The plan does not need it.";
  const box = element("div", { class: "geoump-box geoump-blank", role: "status" }, text);
  const notice = Object.assign(L.control({ position: "bottomright" }), { onAdd: () => box });
  let hasTiles = false;
  layer.on("tileload", () => (hasTiles = true));
  layer.on("tileload remove", () => notice.remove());
  layer.on("load", () => hasTiles || !map.hasLayer(layer) || notice.addTo(map));
}

/** The backgrounds by name, with the first that this page may use switched on. */
function backgroundLayers(map, plan) {
  const served = /^https?:/.test(window.origin);
  const usable = plan.backgrounds.filter(({ needsReferer }) => served || !needsReferer);
  const layers = usable.map(({ label, url, options }) => [label, L.tileLayer(url, { ...options, maxZoom: MAX_ZOOM })]);
  for (const [, layer] of layers) tellIfBlank(map, layer);
  layers[0]?.[1].addTo(map);
  return layers.length ? Object.fromEntries([...layers, ["No background", L.layerGroup()]]) : {};
}

function addZoomControl(map, plan) {
  const onclick = (event) => {
    L.DomEvent.stop(event);
    frame(map, plan.view);
  };
  const corners = element("svg:path", { d: "M9 13V9h4M17 9h4v4M21 17v4h-4M13 21H9v-4" });
  const whole = { href: "#", role: "button", title: "Show the whole plan", class: "geoump-whole", onclick };
  const button = element("a", whole, element("svg:svg", { viewBox: "0 0 30 30" }, corners));
  L.control.zoom({ position: "topright" }).addTo(map).getContainer().append(floating(button));
}

// Leaflet's own panes hold the tiles at 200, the tours at 400 and the markers at 600.
const PANES = { relief: 250, zones: 340, footprints: 350, unsafe: 360, arrows: 410, stops: 415, sensors: 420, names: 425, highlight: 440 };

function prepare(map) {
  map.getContainer().classList.add("geoump");
  Object.assign(map.options, { renderer: L.canvas({ tolerance: 4 }), minZoom: 1, maxZoom: MAX_ZOOM });
  for (const [name, zIndex] of Object.entries(PANES)) {
    Object.assign(map.createPane(name).style, { zIndex, pointerEvents: "none" });
  }
}

/** Look at the plan, and add its layers and the controls. */
function finish(map, plan, overlays) {
  frame(map, plan.view);
  // A notebook may build the page in a frame that has no size yet.
  if (!map.getSize().x || !map.getSize().y) {
    map.once("resize", () => {
      panelOf(map).open = isRoomy(map);
      frame(map, plan.view);
    });
  }
  for (const layer of Object.values(overlays)) layer.addTo(map);
  addZoomControl(map, plan);
  L.control.layers(backgroundLayers(map, plan), overlays).addTo(map);
  if (plan.wind) windBox(plan).addTo(map);
  map.attributionControl.setPrefix('<a href="https://leafletjs.com">Leaflet</a>');
  // A review holds its plan, if it has one.
  map.attributionControl.addAttribution((plan.plan ?? plan).credit);
  L.control.scale({ position: "bottomright", maxWidth: 140 }).addTo(map);
}
