// Puts a simulation on a Leaflet map. These scripts follow those of the plan's map, and share their scope.

function show(map, plan) {
  prepare(map);
  const sensors = sensorLayer(map, plan);
  // The legend opens with the first colouring, so what was stated goes last.
  sensors.colourings.push(sensors.colourings.shift());
  const flight = flightLayers(map, plan, sensors);
  const depots = depotLayer(plan);
  const zones = Object.fromEntries(Object.keys(plan.zones).map((kind) => [ZONE_NAMES[kind], zoneLayer(map, plan, kind)]));
  const popups = enablePopups(map, plan, { sensors, flight, depots, zones });
  const drawer = runsDrawer(map, plan.chart);
  addPanel(map, plan, { sensors, flight, popups, replay: drawer });
  const flown = plan.sorties.length > 0;
  if (flown && isRoomy(map) && map.getSize().y >= 560) drawer.open();

  finish(map, plan, {
    Sensors: sensors.layer,
    [plan.depots.length > 1 ? "Depots" : "Depot"]: depots,
    ...(flown && { Stops: flight.stops, Tour: flight.tours }),
    ...(hasUnsafe(plan) && { "Unsafe return": flight.unsafe }),
    ...zones,
    ...(plan.relief && { Relief: reliefLayer(map, plan) }),
  });
}
