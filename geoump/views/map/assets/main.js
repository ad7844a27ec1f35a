// Puts a plan on a Leaflet map.

function show(map, plan) {
  prepare(map);
  const sensors = sensorLayer(map, plan);
  const flight = flightLayers(map, plan, sensors);
  const depots = depotLayer(plan);
  const zones = Object.fromEntries(Object.keys(plan.zones).map((kind) => [ZONE_NAMES[kind], zoneLayer(map, plan, kind)]));
  const popups = enablePopups(map, plan, { sensors, flight, depots, zones });
  const replay = replayDrawer(map, plan, sensors);
  addPanel(map, plan, { sensors, flight, popups, replay });
  if (plan.sorties[0]?.profile && isRoomy(map) && map.getSize().y >= 640) replay.open();

  const flown = plan.sorties.length > 0;
  const offered = {
    Sensors: sensors.layer,
    [plan.depots.length > 1 ? "Depots" : "Depot"]: depots,
    Reach: plan.reach && reachLayer(plan),
    Stops: flown && flight.stops,
    Tour: flown && flight.tours,
    "Unsafe return": hasUnsafe(plan) && flight.unsafe,
    Footprints: flown && flight.footprints,
    "Rate rings": hasRings(plan) && flight.rings,
    ...zones,
    Relief: plan.relief && reliefLayer(map, plan, plan.relief),
    Trees: plan.trees && reliefLayer(map, plan, plan.trees),
  };
  const overlays = Object.fromEntries(Object.entries(offered).filter(([, layer]) => layer));
  finish(map, plan, overlays);
}
