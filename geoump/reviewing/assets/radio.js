// The rate of each try against its distance, over the stated and the fitted steps.

function radioDrawer(map, chart) {
  const drawing = element("div", { class: "geoump-chart" });
  const entry = (series) =>
    element("span", {}, element("svg:svg", { width: 22, height: 10 }, drawn(series, isLine(series) ? [[1, 5], [19, 5]] : [[12, 5]])), series.name);
  const key = element("div", { class: "geoump-key" }, chart.series.map(entry));
  const box = chartBox(map, [element("h2", {}, chart.title), element("output", {}, "In a straight line from the sensor")], drawing, key);

  function open() {
    showOnly(map, box);
    drawing.replaceChildren(radioChart(chart, drawing.clientWidth, drawing.clientHeight));
  }

  map.on("resize", () => box.hidden || open());
  return { open };
}

/** The review's charts share the foot of the map. */
function showOnly(map, box) {
  for (const each of map.getContainer().querySelectorAll(".geoump-profile")) each.hidden = each !== box;
  makeRoom(map);
}

const isLine = ({ mark }) => mark === "line" || mark === "dashes";

function drawn({ mark, colour }, points) {
  if (isLine({ mark })) {
    const dashes = mark === "dashes" && "5 3";
    return element("svg:polyline", { points: points.join(" "), fill: "none", stroke: colour, "stroke-width": dashes ? 1.2 : 2, "stroke-dasharray": dashes });
  }
  const cross = ([x, y]) => `M${x - 3},${y - 3}l6,6m0,-6l-6,6`;
  const circle = ([x, y]) => `M${x - 2.5},${y}a2.5,2.5 0 1 0 5,0a2.5,2.5 0 1 0 -5,0`;
  const d = points.map(mark === "cross" ? cross : circle).join("");
  return element("svg:path", { d, fill: mark === "dot" ? colour : "none", stroke: mark !== "dot" && colour, opacity: mark === "cross" ? 1 : 0.65 });
}

function radioChart({ title, unit, nearest_m, farthest_m, fastest, series }, width, height) {
  const [left, right, top, bottom] = [62, width - 24, 8, height - 22];
  const x = (metres) => left + ((right - left) * (Math.min(Math.max(metres, nearest_m), farthest_m) - nearest_m)) / (farthest_m - nearest_m);
  const y = (rate) => bottom - ((bottom - top) * rate) / fastest;
  const text = (words, at, anchor) => element("svg:text", { x: at[0], y: at[1], "text-anchor": anchor }, words);
  return element(
    "svg:svg",
    { width, height, role: "img", "aria-label": title },
    ticks(0, fastest, height / 28).flatMap((rate) => [
      element("svg:line", { x1: left, x2: right, y1: y(rate), y2: y(rate), stroke: "#e8e8e8" }),
      text(`${count(rate)} ${unit}`, [left - 6, y(rate) + 4], "end"),
    ]),
    ticks(nearest_m, farthest_m, width / 90).map((metres) => text(`${count(metres)} m`, [x(metres), height - 4], "middle")),
    series.map((each) => drawn(each, each.rate.map((rate, n) => [x(each.distance_m[n]), y(rate)]))),
  );
}
