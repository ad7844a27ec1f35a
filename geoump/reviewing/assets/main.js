// Puts a review on a Leaflet map. These scripts follow those of the plan's map, and share their scope.

function show(map, review) {
  prepare(map);
  const { plan, flights } = review;
  const overlays = plan ? planLayers(map, plan, review.came) : {};
  Object.assign(map.createPane("flown").style, { zIndex: 450, pointerEvents: "none" });
  const renderer = L.canvas({ pane: "flown" });
  for (const flight of flights) flight.layer = trackLayer(review, flight, renderer);
  if (flights.length) overlays.Flown = L.layerGroup(flights.map(({ layer }) => layer));
  if (review.came?.onFoot.length) overlays["To visit on foot"] = onFootLayer(review, renderer);
  review.view = [...(plan?.view ?? []), ...flights.flatMap(({ line }) => line)];

  const drawers = { radio: review.chart && radioDrawer(map, review.chart), flight: flights.length && chartDrawer(map, review) };
  if (!review.view.length) review.view = [review.depot];
  addReviewPanel(map, review, overlays.Flown, drawers);
  if (isRoomy(map) && map.getSize().y >= 560) (drawers.radio || drawers.flight || null)?.open();
  finish(map, review, overlays);
}

/** The plan as its own map draws it, but with the sensors as they were heard. */
function planLayers(map, plan, came) {
  const sensors = sensorLayer(map, plan);
  if (came) sensors.colourBy(came.colouring);
  const flight = flightLayers(map, plan, sensors);
  const zones = Object.keys(plan.zones).map((kind) => [ZONE_NAMES[kind], zoneLayer(map, plan, kind)]);
  map.on("click", ({ latlng }) => {
    const rows = map.hasLayer(sensors.layer) ? sensors.near(latlng, REACH_PX).slice(0, MAX_LISTED) : [];
    if (rows.length) plan.openCards(rows);
  });
  plan.openCards = (rows) => map.openPopup(element("div", {}, rows.map((row) => heardCard(plan.sensors, came, row))), sensors.at(rows[0]));
  plan.groups = sensors.groups.filter((group) => group.rows.length);
  return {
    Sensors: sensors.layer,
    Depot: depotLayer(plan),
    ...(plan.sorties.length && { "Planned stops": flight.stops, "Planned tour": flight.tours }),
    ...Object.fromEntries(zones),
    ...(plan.relief && { Relief: reliefLayer(map, plan) }),
  };
}

function heardCard(sensors, came, row) {
  const size = (name) => megabytes(Array.isArray(sensors[name]) ? sensors[name][row] : sensors[name]);
  const facts = came
    ? [
        ["Planned", megabytes(came.planned_mb[row])],
        ["Received", size("collected_mb")],
        ["Tries", count(came.tries[row])],
        ["Silent", came.silent[row] && percent(came.silent[row])],
        ["On foot", came.onFoot.find((each) => each.row === row)?.Why],
      ]
    : [["Collected", `about ${size("collected_mb")}`]];
  return card(`Sensor ${sensors.id[row]}`, factList([...facts, ["Stored", size("data_mb")]]));
}

function onFootLayer({ plan, came, colours }, renderer) {
  const { lat, lon } = plan.sensors;
  const style = { renderer, interactive: false, color: colours.zone, weight: 2, fill: false, radius: 9 };
  return L.layerGroup(came.onFoot.map(({ row }) => L.circleMarker([lat[row], lon[row]], style)));
}

function trackLayer({ colours }, { line, time_s, inZone_s, missed = [], colour }, renderer) {
  const style = { renderer, interactive: false };
  const stretches = inZone_s.map(([from, to]) => line.slice(Math.max(firstReaching(time_s, from) - 1, 0), firstReaching(time_s, to) + 1));
  return L.layerGroup([
    L.polyline(stretches, { ...style, color: colours.zone, weight: 9, opacity: 0.7 }),
    L.polyline(line, { ...style, color: colour, weight: 1.6, smoothFactor: 0.3 }),
    L.circleMarker(line[0], { ...style, color: "#fff", weight: 1.5, fillColor: colour, fillOpacity: 1, radius: 4.5 }),
    ...missed.map((at) => L.circleMarker(at, { ...style, color: colours.zone, weight: 2, dashArray: "4 3", fill: false, radius: 17 })),
  ]);
}
