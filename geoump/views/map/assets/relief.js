// The ground or the trees round a plan: a picture and its contours, both held in the page.

function reliefLayer(map, plan, { image, size, across, down, contours }) {
  const [west, east, north, south] = [...across, ...down].map((latlng) => map.project(latlng, 0));
  const lines = contours.map(({ path, major }) => ({ path: new Path2D(path), major }));
  const shading = new Image();

  function paint(context, view) {
    // Over one field, the grid differs from the map only by a turn and a stretch.
    const [right, below] = [east.subtract(west), south.subtract(north)].map((side, n) => side.multiplyBy(view.scale / size[n]));
    const corner = west.add(north).subtract(east.add(west).add(north).add(south).divideBy(4));
    const placed = new DOMMatrix([right.x, right.y, below.x, below.y, view.x(corner.x), view.y(corner.y)]);
    context.save();
    context.setTransform(context.getTransform().multiply(placed));
    if (shading.complete) context.drawImage(shading, 0, 0);
    context.restore();
    if (Math.hypot(right.x, right.y) * size[0] < 300) return;
    for (const { path, major } of lines) {
      const drawn = new Path2D();
      drawn.addPath(path, placed);
      Object.assign(context, { strokeStyle: plan.colours.contour, lineWidth: major ? 1 : 0.6, globalAlpha: major ? 0.55 : 0.35 });
      context.stroke(drawn);
    }
    Object.assign(context, { font: `10px ${FONT}`, fillStyle: plan.colours.contour, globalAlpha: 0.9 });
    const claim = roomKeeper();
    for (const { text, places } of contours) {
      for (const [x, y] of places) {
        const at = placed.transformPoint({ x, y });
        if (view.holds(at.x, at.y) && claim(boxAround(at.x, at.y, 130, 70))) addText(context, text, at.x, at.y);
      }
    }
  }

  const layer = new Sketch("relief", paint);
  Object.assign(shading, { onload: () => layer.redraw(), src: image });
  return layer;
}
