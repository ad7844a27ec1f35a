// How many runs collected how much, beside what the plan states.

function runsDrawer(map, chart) {
  const drawing = element("div", { class: "geoump-chart" });
  const entry = ({ text, colour, is_dashed }) =>
    element("span", {}, element("i", { style: `width:22px;border-top:2px ${is_dashed ? "dashed" : "solid"} ${colour}` }), text);
  const key = element("div", { class: "geoump-key" }, chart.marks.map(entry));
  const box = chartBox(map, [element("h2", {}, chart.title), element("output", {})], drawing, key);

  function open() {
    box.hidden = false;
    makeRoom(map);
    drawing.replaceChildren(runsChart(chart, drawing.clientWidth, drawing.clientHeight));
  }

  map.on("resize", () => box.hidden || open());
  return { open, isOpen: () => !box.hidden, title: "Chart the runs" };
}

function runsChart({ title, unit, edges, runs, marks, colour }, width, height) {
  const [left, right, top, bottom] = [62, width - 24, 8, height - 18];
  const most = Math.max(...runs);
  const x = (amount) => left + ((right - left) * (amount - edges[0])) / (edges.at(-1) - edges[0]);
  const y = (number) => bottom - ((bottom - top) * number) / most;
  const text = (words, at, anchor) => element("svg:text", { x: at[0], y: at[1], "text-anchor": anchor }, words);
  const inWords = (number) => `${count(number)} run${number === 1 ? "" : "s"}`;
  const bar = (number, n) =>
    element(
      "svg:rect",
      { x: x(edges[n]) + 0.5, width: x(edges[n + 1]) - x(edges[n]) - 1, y: y(number), height: bottom - y(number), fill: colour },
      element("svg:title", {}, `${inWords(number)}: ${NUMBER.format(edges[n])} to ${NUMBER.format(edges[n + 1])} ${unit}`),
    );
  return element(
    "svg:svg",
    { width, height, role: "img", "aria-label": title },
    ticks(0, most, Math.min(most, height / 32)).flatMap((number) => [
      element("svg:line", { x1: left, x2: right, y1: y(number), y2: y(number), stroke: "#e8e8e8" }),
      text(inWords(number), [left - 6, y(number) + 4], "end"),
    ]),
    ticks(edges[0], edges.at(-1), width / 90).map((each) => text(`${count(each)} ${unit}`, [x(each), height - 4], "middle")),
    runs.map(bar),
    marks.map(({ at, colour, is_dashed }) =>
      element("svg:line", { x1: x(at), x2: x(at), y1: 0, y2: bottom, stroke: colour, "stroke-width": 2, "stroke-dasharray": is_dashed && "5 3" }),
    ),
  );
}
