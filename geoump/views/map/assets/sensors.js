// The sensors, coloured by the share collected or by the forecast.

/** Hollow marks flag a problem, and have to stand out however dense the field is. */
const isProblem = (kind) => kind.status === "unreachable" || kind.status === "too_far";

const scaleOf = (kind) => (kind.status === "skipped" ? 0.8 : 1);

function sensorLayer(map, plan) {
  const { lat, lon } = plan.sensors;
  const xs = new Float64Array(lat.length);
  const ys = new Float64Array(lat.length);
  for (let row = 0; row < lat.length; row++) {
    ({ x: xs[row], y: ys[row] } = map.project([lat[row], lon[row]], 0));
  }
  const meaning = plan.sensors.earlier_mb ? "this plan's share of what is left" : "the share collected";
  const colourings = [{ name: "As stated", meaning, classes: plan.classes, class: plan.sensors.class }, ...plan.colourings];
  const groups = [];
  let painted = [];

  function colourBy(colouring) {
    groups.splice(0, groups.length, ...colouring.classes.map((kind) => ({ ...kind, rows: [], shown: true })));
    colouring.class.forEach((number, row) => groups[number].rows.push(row));
  }
  colourBy(colourings[0]);

  function paint(context, view) {
    // Skipped sensors lie at the bottom, and problems on top.
    const bottomUp = [...groups.filter((group) => !isProblem(group)).reverse(), ...groups.filter(isProblem)];
    const inView = (row) => view.holds(view.x(xs[row]), view.y(ys[row]), 6);
    const visible = bottomUp.map((group) => (group.shown ? group.rows.filter(inView) : []));
    const radius = markRadius(visible.flat(), view);
    // Labels avoid the marks, where there is room enough to try.
    painted = radius < 3 ? [] : visible.flat().map((row) => L.point(view.x(xs[row]), view.y(ys[row])));
    bottomUp.forEach((group, n) => {
      const size = isProblem(group) && visible[n].length < 2000 ? Math.max(radius, 3.5) : radius * scaleOf(group);
      context.fillStyle = isProblem(group) || group.status === "empty" ? group.outline : group.fill;
      for (const row of visible[n]) {
        const [x, y] = [view.x(xs[row]), view.y(ys[row])];
        if (size >= 2 && plan.sensors.earlier_mb?.[row] && group.status !== "empty") {
          context.beginPath();
          addCircle(context, x, y, size + 2.2);
          fillAndStroke(context, "#fff", plan.colours.earlier, 1.5);
        }
        if (size < 2) {
          context.fillRect(x - size, y - size, 2 * size, 2 * size);
        } else {
          context.beginPath();
          addCircle(context, x, y, size);
          fillAndStroke(context, group.fill, group.outline, isProblem(group) ? 2 : size / 4.5);
        }
      }
    });
  }

  /** Marks shrink with the room that each has in the occupied part of the view. */
  function markRadius(rows, view) {
    const CELL = 40;
    const cellOf = (row) => Math.floor(view.x(xs[row]) / CELL) * 4096 + Math.floor(view.y(ys[row]) / CELL);
    const spacing = CELL * Math.sqrt(new Set(rows.map(cellOf)).size / (rows.length || 1));
    return Math.min(5, Math.max(0.8, spacing / 4.6));
  }

  /** The rows of the sensors nearest a position, if they are within `pixels`. Several may share a spot. */
  function near(latlng, pixels) {
    const { x, y } = map.project(latlng, 0);
    const pixel = map.getZoomScale(0, map.getZoom());
    const within = [];
    for (const group of groups.filter((each) => each.shown)) {
      for (const row of group.rows) {
        if (Math.abs(xs[row] - x) > pixels * pixel) continue;
        const away = Math.hypot(xs[row] - x, ys[row] - y) / pixel;
        if (away <= pixels) within.push({ row, away });
      }
    }
    within.sort((a, b) => a.away - b.away);
    const together = ({ row }) => Math.hypot(xs[row] - xs[within[0].row], ys[row] - ys[within[0].row]) < pixel;
    return within.filter(together).map(({ row }) => row);
  }

  const at = (row) => [lat[row], lon[row]];
  return { layer: new Sketch("sensors", paint), groups, colourings, colourBy, near, at, painted: () => painted };
}
