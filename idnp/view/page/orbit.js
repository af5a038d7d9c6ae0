// The relative orbit: the flight and the present coast against a body, in the orbit's plane and along the track.

const ORBIT_FRAME = { left: 46, right: 6, top: 6, bottom: 28 };
const COAST_COLOUR = "#f78fd0";

// Where the centre of mass would go, against the body, if all thrust stopped at a moment. Null once the body is held.
function coastAt(coast, moment) {
  if (!coast || (coast.until !== null && moment.time >= coast.until)) return null;
  const at = locate(coast.times, moment.time), flat = between(coast.coasts, coast.coasts.length / coast.times.length, at);
  const points = Array.from({ length: flat.length / 3 }, (_, k) => flat.slice(3 * k, 3 * k + 3));
  points[0] = between(coast.path, 3, moment);
  const horizon = coast.horizons[at.nearest];
  let nearest = { distance: Infinity };
  points.slice(1).forEach((next, k) => {
    const chord = moved(next, points[k], -1), share = clamp(-dot(points[k], chord) / (dot(chord, chord) || 1), 0, 1);
    const point = moved(points[k], chord, share), distance = Math.hypot(...point);
    if (distance < nearest.distance) nearest = { point, distance, after: (horizon * (k + share)) / (points.length - 1) };
  });
  // Under a rule the distance is the verifier's, which has the errors taken off.
  const proven = coast.proven ? between(coast.proven, 1, moment)[0] : NaN, isProven = Number.isFinite(proven);
  const distance = `${brief(isProven ? proven : nearest.distance, 4)} m${isProven && coast.hasErrors ? " with errors" : ""}`;
  const limit = coast.distances[at.nearest];
  return {
    points,
    limit,
    horizon,
    nearest: nearest.point,
    isBroken: isProven && limit !== null && proven < limit,
    nearestText: `nearest: ${distance}, after ${Math.round(nearest.after)} s`,
    endText: `${limit === null ? "coast" : "horizon"}: ${Math.round(horizon)} s`,
  };
}

class RelativeOrbit {
  constructor({ coast, times, burns }) {
    const path = times.map((_, k) => rowOf(coast.path, 3, k));
    const names = coast.inOrbit ? ["radial x", "along-track y", "cross-track z"] : ["x", "y", "z"];
    Object.assign(this, { path, times, burns, names });
    byId("orbit").hidden = false;
    byId("orbit-about").textContent = `the centre of mass against ${coast.body ?? "the origin"}`;
  }

  draw(moment, coast, [first, last]) {
    const shown = this.path.filter((_, k) => first <= this.times[k] && this.times[k] <= last), limit = coast?.limit ?? 0;
    const points = [...shown, ...(byId("whole-coast").checked && coast ? coast.points : []), [limit, limit, limit], [-limit, -limit, -limit]];
    this.drawPlane(byId("in-plane"), 1, points, moment, coast, true);
    this.drawPlane(byId("along-track"), 2, points, moment, coast, false);
    const rule = limit ? ` The rule is ${limit} m, for a horizon of ${brief(coast.horizon)} s.` : "";
    Object.assign(byId("coast-note"), {
      textContent: coast ? `If all thrust stops now, the ${coast.nearestText.replace(":", " is")}.${rule}` : "",
      className: coast?.isBroken ? "bad" : "",
    });
  }

  // The radial axis is up, and one metre is as long on both axes.
  drawPlane(canvas, across, points, moment, coast, labelled) {
    const pen = freshPen(canvas), { left, right, top, bottom } = ORBIT_FRAME, written = [];
    const width = canvas.clientWidth - left - right, height = canvas.clientHeight - top - bottom;
    const [[x0, x1], [y0, y1]] = [across, 0].map((axis) => spanOf(points.map((point) => point[axis])));
    const scale = 1 / (1.15 * Math.max((x1 - x0) / width, (y1 - y0) / height, 1e-4));
    const pixel = (point) => [left + width / 2 + scale * (point[across] - (x0 + x1) / 2), top + height / 2 - scale * (point[0] - (y0 + y1) / 2)];
    const [originX, originY] = pixel([0, 0, 0]);
    for (const value of ticks((left - originX) / scale, (left + width - originX) / scale, width / 110)) {
      const x = originX + scale * value;
      if (write(pen, written, brief(value), x + pen.measureText(brief(value)).width / 2, top + height + 12)) stroke(pen, [[x, top], [x, top + height]], GRID);
    }
    for (const value of ticks((originY - top - height) / scale, (originY - top) / scale, 3)) {
      const y = originY - scale * value;
      if (write(pen, written, brief(value), left - 5, y + 3)) stroke(pen, [[left, y], [left + width, y]], GRID);
    }
    write(pen, [], `${this.names[across]} (m)`, left + width, top + height + 25);
    pen.save();
    pen.rotate(-Math.PI / 2);
    pen.fillText(`${this.names[0]} (m)`, -top, 9);
    pen.restore();
    pen.save();
    pen.beginPath();
    pen.rect(left, top, width, height);
    pen.clip();
    const circle = ([x, y], radius, fillStyle) => (pen.beginPath(), pen.arc(x, y, radius, 0, 2 * Math.PI), Object.assign(pen, { fillStyle }).fill());
    if (coast?.limit) circle([originX, originY], scale * coast.limit, `${COAST_COLOUR}30`);
    circle([originX, originY], 2.5, "#a9bde8");
    stroke(pen, this.path.map(pixel), PALETTE[0], 1.5);
    for (const { span } of this.burns) stroke(pen, this.path.filter((_, k) => span[0] <= this.times[k] && this.times[k] <= span[1]).map(pixel), BURN, 3);
    const label = (point, text, colour) => {
      const length = pen.measureText(text).width, [x, y] = pixel(point), end = clamp(x + length / 2, left + length + 2, left + width - 2);
      if (left <= x && x <= left + width) [-7, 15, -18, 26].some((rise) => y + rise > top + 9 && y + rise < top + height && write(pen, written, text, end, y + rise, colour));
    };
    if (coast) {
      const colour = coast.isBroken ? "#ff6b7a" : COAST_COLOUR;
      stroke(pen, coast.points.map(pixel), colour, 1);
      stroke(pen, [[originX, originY], pixel(coast.nearest)], colour, 1, [2, 2]);
      circle(pixel(coast.nearest), 3.5, colour);
      if (labelled) label(coast.nearest, coast.nearestText.split(",")[0], colour), label(coast.points.at(-1), coast.endText, colour);
      if (labelled && coast.limit) label([-coast.limit, 0, 0], `keep-out ${coast.limit} m`, FAINT);
    }
    circle(pixel(moved(this.path[moment.last], moved(this.path[moment.next], this.path[moment.last], -1), moment.share)), 3.5, "#e3e9f7");
    pen.restore();
  }
}
