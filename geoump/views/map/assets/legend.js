// The legend, whose classes of sensors are also switches.

const swatch = (kind, style, ...inside) => element("i", { class: `geoump-swatch ${kind}`, style }, inside);

/** The classes of the colouring that is chosen, and the choice if there is one. */
function sensorLegend(sensors) {
  function classSwitch(group) {
    const onclick = () => {
      group.shown = !group.shown;
      button.setAttribute("aria-pressed", group.shown);
      sensors.layer.redraw();
    };
    const outline = group.outline === "#ffffff" ? group.fill : group.outline;
    const button = element(
      "button",
      { "aria-pressed": "true", title: `Sensors: ${group.words}. Click to show or hide them.`, onclick },
      swatch("sensor", `background:${group.fill};border:${isProblem(group) ? 2 : 1}px solid ${outline}`),
      group.label,
      element("span", {}, count(group.rows.length)),
    );
    return button;
  }

  function choose(colouring) {
    sensors.colourBy(colouring);
    sensors.layer.redraw();
    choices.forEach((choice, n) => choice.setAttribute("aria-pressed", sensors.colourings[n] === colouring));
    const filled = sensors.groups.filter((group) => group.rows.length);
    classes.replaceChildren(element("h3", {}, `Sensors, by ${colouring.meaning}`), ...filled.map(classSwitch));
  }

  const classes = element("section", {});
  const choices = sensors.colourings.map((each) => element("button", { onclick: () => choose(each) }, each.name));
  choose(sensors.colourings[0]);
  return [choices.length > 1 && element("fieldset", { "aria-label": "Colour of the sensors" }, choices), classes];
}

function legend(plan, sensors) {
  const entry = (mark, label) => element("div", {}, mark, label);
  const colour = `--colour:${plan.sorties.length === 1 ? plan.sorties[0].colour : "#666"}`;
  const flown = [
    entry(swatch("stop", colour, plan.sorties.length > 1 ? "1.1" : "1"), plan.sorties.length > 1 ? "Stop of a sortie" : "Stop"),
    entry(swatch("tour", colour), "Tour"),
    entry(swatch("footprint", colour), "Footprint"),
    hasRings(plan) && entry(swatch("rings", colour), "Rate rings"),
    hasUnsafe(plan) && entry(swatch("unsafe", `--colour:${plan.colours.unsafe}`), "Unsafe return"),
  ];
  const zones = Object.keys(plan.zones).map((kind) =>
    entry(swatch(kind, `--colour:${plan.colours[kind]}`), ZONE_NAMES[kind]),
  );
  return element(
    "div",
    { class: "geoump-legend" },
    sensorLegend(sensors),
    plan.sensors.earlier_mb && entry(swatch("sensor", `border:2px solid ${plan.colours.earlier}`), "Sent some earlier"),
    element("h3", {}, "Flight"),
    entry(swatch("depot", "", depotSymbol(plan)), "Depot"),
    plan.depots.length > 1 && entry(swatch("line", `border-top:2px dotted ${plan.colours.depot}`), "Order of depots"),
    plan.reach && entry(swatch("line", `border-top:2px dashed ${plan.colours.reach}`), plan.reach.text),
    plan.sorties.length ? flown : [],
    zones,
    Object.entries(plan.trees?.legend ?? {}).map(([text, fill]) => entry(swatch("line", `border-top:10px solid ${fill}73`), text)),
    plan.relief?.text && entry(swatch("line", `border-top:1px solid ${plan.colours.contour}`), plan.relief.text),
    plan.caveats.map((text) => element("p", {}, text)),
  );
}
