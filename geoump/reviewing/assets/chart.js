// The height and the power of a flight over time, beside the planned height.

function chartDrawer(map, { flights, colours, depot }) {
  let current = flights[0];
  const choice = element(
    "select",
    { "aria-label": "Flight", onchange: () => open(flights[choice.selectedIndex]) },
    flights.map(({ number }) => element("option", {}, `Flight ${number}`)),
  );
  const [readout, key, chart] = [element("output", {}), element("div", { class: "geoump-key" }), element("div", { class: "geoump-chart" })];
  const box = chartBox(map, [element("h2", {}, "Height and power"), choice, readout], chart, key);
  const dot = L.marker(depot, { icon: L.divIcon({ className: "geoump-cursor" }), interactive: false });

  function open(flight = current) {
    current = flight;
    showOnly(map, box);
    choice.selectedIndex = flights.indexOf(flight);
    const entry = (style, text) => element("span", {}, element("i", { style }), text);
    const entries = [
      entry(`border-top:2px solid ${flight.colour}`, "Height above take-off"),
      flight.planned && entry(`border-top:2px dashed ${flight.planned.colour}`, "Planned"),
      hasPower(flight) ? entry(`border-top:8px solid ${colours.power}66`, "Power") : element("span", {}, "The log has no power"),
      flight.inZone_s.length && entry(`border-top:8px solid ${colours.zone}55`, "In a zone"),
    ];
    key.replaceChildren(...entries.filter(Boolean));
    chart.replaceChildren(flightChart(flight, colours, chart.clientWidth, chart.clientHeight, follow));
    follow(null);
  }

  function follow(n) {
    const { time_s, height_m, power_w, line, facts } = current;
    if (n === null) {
      const told = ["Energy", "Hover", "Cruise"].filter((name) => facts[name]);
      readout.value = told.map((name) => `${name} ${facts[name]}`).join(", ");
      return dot.remove();
    }
    const power = power_w[n] === null ? "" : `, ${count(power_w[n])} W`;
    readout.value = `${clock(time_s[n])}: ${count(Math.round(height_m[n]) + 0)} m${power}`;
    return dot.setLatLng(line[n]).addTo(map);
  }

  map.on("resize", () => box.hidden || open());
  return { open };
}

const hasPower = ({ power_w }) => power_w.some((watts) => watts > 0);

function flightChart(flight, colours, width, height, follow) {
  const { time_s, height_m, power_w, planned, inZone_s, colour } = flight;
  const [left, right, top, bottom] = [48, width - (hasPower(flight) ? 54 : 16), 10, height - 18];
  const heights = [0, ...height_m, ...(planned?.height_m ?? [])];
  const [low, high] = [Math.min, Math.max].map((pick) => heights.reduce((a, b) => pick(a, b)));
  const [end, most] = [Math.max(time_s.at(-1), planned?.time_s.at(-1) ?? 0), Math.max(...power_w, 1)];
  const x = (seconds) => left + ((right - left) * seconds) / end;
  const y = (metres) => bottom - ((bottom - top) * (metres - low)) / (high - low);
  const yOfPower = (watts) => bottom - ((bottom - top) * watts) / most;
  const trace = (times, values, toY) => values.map((value, n) => `${x(times[n])},${toY(value ?? 0)}`).join(" ");
  const line = (points, style) => element("svg:polyline", { points, fill: "none", "stroke-linejoin": "round", ...style });
  const text = (words, at, anchor) => element("svg:text", { x: at[0], y: at[1], "text-anchor": anchor }, words);

  const cursor = element("svg:line", { y1: top, y2: bottom, stroke: "#333", visibility: "hidden" });
  const onpointermove = (event) => {
    const pixel = event.clientX - event.currentTarget.getBoundingClientRect().left;
    const n = firstReaching(time_s, ((pixel - left) / (right - left)) * end);
    for (const side of ["x1", "x2"]) cursor.setAttribute(side, x(time_s[n]));
    cursor.setAttribute("visibility", "visible");
    follow(n);
  };
  const onpointerleave = () => {
    cursor.setAttribute("visibility", "hidden");
    follow(null);
  };
  const [unit_s, unit] = end > 300 ? [60, "min"] : [1, "s"];
  const drawn = `${left},${bottom} ${trace(time_s, power_w, yOfPower)} ${x(time_s.at(-1))},${bottom}`;
  return element(
    "svg:svg",
    { width, height, role: "img", "aria-label": "Height and power over time", onpointermove, onpointerleave },
    ticks(low, high, height / 32).flatMap((metres) => [
      line(`${left},${y(metres)} ${right},${y(metres)}`, { stroke: "#e8e8e8" }),
      text(`${count(metres)} m`, [left - 6, y(metres) + 4], "end"),
    ]),
    ticks(0, end / unit_s, width / 90).map((each) => text(`${count(each)} ${unit}`, [x(each * unit_s), height - 4], "middle")),
    hasPower(flight) && [
      ...ticks(0, most, height / 32).map((watts) => text(`${count(watts)} W`, [right + 6, yOfPower(watts) + 4], "start")),
      element("svg:polygon", { points: drawn, fill: colours.power, "fill-opacity": 0.16, stroke: colours.power, "stroke-width": 0.8 }),
    ],
    inZone_s.map(([from, to]) =>
      element("svg:rect", { x: x(from), width: Math.max(x(to) - x(from), 1), y: top, height: bottom - top, fill: colours.zone, opacity: 0.3 }),
    ),
    planned && line(trace(planned.time_s, planned.height_m, y), { stroke: planned.colour, "stroke-width": 2, "stroke-dasharray": "6 4" }),
    line(trace(time_s, height_m, y), { stroke: colour, "stroke-width": 1.8 }),
    cursor,
  );
}
