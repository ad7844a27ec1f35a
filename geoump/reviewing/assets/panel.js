// The panel: what came, each flight, the radio and the aircraft as fitted, the legend and the notes.

const MAX_ROWS = 500;

function addReviewPanel(map, review, tracks, drawers) {
  const section = (title, open, ...body) => element("details", { open: open && "" }, element("summary", {}, title), ...body);
  const paragraphs = (texts) => texts.map((text) => element("p", { class: "geoump-note" }, prose(text)));
  const { flights, aircraft, remarks, notes, plan, came, radio } = review;

  /** A click on a row shows that flight alone, and a second one brings the others back. */
  function single(chosen) {
    const wasAlone = flights.length > 1 && flights.every((flight) => tracks.hasLayer(flight.layer) === (flight === chosen));
    tracks.clearLayers();
    for (const { layer } of wasAlone ? flights : [chosen]) tracks.addLayer(layer);
    drawers.flight.open(chosen);
    frame(map, wasAlone ? review.view : chosen.line);
  }

  const flightRows = flights.map((flight) => {
    const name = element("span", { style: `color:${flight.colour}` }, String(flight.number));
    const title = `${flight.log}. Click to show it alone.`;
    return [{ ...flight.facts, Flight: name }, { title, onclick: () => single(flight) }];
  });
  const headings = plan ? ["Flight", "Sortie", "Planned", "Flown", "Stops"] : ["Flight", "Flown", "Distance", "Energy"];
  const plainRows = (rows, attributes = {}) => rows.map((row) => [row, attributes]);
  const fitted = (name, rows, attributes) => tableOf([name, "Fitted", ...(plan ? ["Planned"] : [])], plainRows(rows, attributes));

  function visit(row) {
    makeRoom(map);
    plan.openCards([row]);
  }

  const sensorRows = (rows) => rows.slice(0, MAX_ROWS).map((each) => [each, { onclick: () => visit(each.row) }]);
  const chart = drawers.radio ? { title: "Chart the rates", onclick: () => drawers.radio.open() } : {};
  const body = element(
    "div",
    { class: "geoump-body" },
    came && section("Received", true, paragraphs([came.headline]), came.sorties.length && tableOf(came.headings, plainRows(came.sorties))),
    came?.onFoot.length && section(`To visit on foot (${count(came.onFoot.length)})`, true, tableOf(["Sensor", "Why"], sensorRows(came.onFoot))),
    came?.short.length && section("Farthest short of the plan", false, tableOf(["Sensor", "Planned", "Received", "Tries"], sensorRows(came.short))),
    radio && section("Radio", true, fitted("Radio", radio.rows, chart), paragraphs(radio.remarks)),
    flights.length ? section("Flights", true, tableOf(headings, flightRows), paragraphs(remarks)) : paragraphs(remarks),
    flights.length && section("Aircraft", !came, fitted("Aircraft", aircraft)),
    plan && section("Legend", true, reviewLegend(review)),
    notes.length && section(`Notes (${notes.length})`, true, paragraphs(notes)),
  );
  const logs = listed(review.logs);
  const summary = element("summary", {}, element("h1", {}, review.title), element("span", { style: "overflow-wrap:anywhere" }, logs));
  map.getContainer().append(floating(element("details", { class: "geoump-box geoump-panel", open: isRoomy(map) && "" }, summary, body)));
}

/** Each row is its cells by heading, and its attributes. */
function tableOf(headings, rows) {
  const cells = (tag, texts) => texts.map((text, n) => element(tag, { class: !n && "geoump-name" }, text ?? "–"));
  const body = rows.map(([row, attributes]) => element("tr", attributes, cells("td", headings.map((name) => row[name]))));
  const head = element("thead", {}, element("tr", {}, cells("th", headings)));
  return element("div", { class: "geoump-table", style: "max-height:210px" }, element("table", {}, head, element("tbody", {}, body)));
}

function reviewLegend({ plan, flights, colours, came }) {
  const entry = (kind, style, label, ...rest) => element("div", {}, element("i", { class: `geoump-swatch ${kind}`, style }), label, ...rest);
  const classes = plan.groups.map(({ fill, outline, label, status, rows }) => {
    const style = `background:${fill};border:1px solid ${outline === "#ffffff" ? fill : outline}`;
    return entry("sensor", style, status === "skipped" && !came ? "Not heard" : label, element("span", {}, count(rows.length)));
  });
  return element(
    "div",
    { class: "geoump-legend" },
    entry("tour", `--colour:${plan.sorties[0]?.colour}`, "Planned"),
    flights.length && entry("line", `background:${flights[0].colour}`, "Flown"),
    came?.onFoot.length && entry("rings", `--colour:${colours.zone};border:2px solid var(--colour)`, "To visit on foot"),
    flights.some(({ missed }) => missed?.length) && entry("rings", `--colour:${colours.zone};border-width:2px`, "Stop not flown"),
    flights.some(({ inZone_s }) => inZone_s.length) && entry("unsafe", `--colour:${colours.zone};opacity:0.7`, "In a zone"),
    Object.keys(plan.zones).map((kind) => entry(kind, `--colour:${plan.colours[kind]}`, ZONE_NAMES[kind])),
    element("h3", {}, came ? "Sensors, by what came of the planned data" : "Sensors, by the share collected (an estimate)"),
    classes,
  );
}
