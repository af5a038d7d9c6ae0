// One plot over time: its series, their limits as dashed lines, the goals' times, the burns, and a cursor that follows the slider.

const PALETTE = ["#5cc8ff", "#ffc857", "#4ade9a", "#c9a0ff", "#ff9f6b", "#f78fd0", "#b5e061", "#e3e9f7"];
const [GRID, FAINT, BURN] = ["#26324f", "#93a1c0", "#ffb054"];
const FRAME = { left: 46, right: 2, top: 7, bottom: 16 };
const LANE = { right: 50, height: 12 }; // of a plot that gives each series a lane of its own
const NEAR = 4; // a limit more than this many times the peak would flatten the curves, so it is shown on request
const SLOP = 8; // pixels that a finger may move and still tap

class Chart {
  constructor(chart, { times, holds, burns }, timeline, goTo) {
    const figure = add(byId("charts"), "figure", "", { className: chart.wide ? "wide" : "" });
    const caption = add(figure, "figcaption", chart.unit ? `${chart.title} (${chart.unit})` : chart.title);
    const summary = add(caption, chart.time === null ? "small" : "button", chart.summary);
    if (chart.time !== null) summary.onclick = () => goTo(chart.time);
    const canvas = add(figure, "canvas"), key = add(figure, "div", "", { className: "key", hidden: chart.lanes });
    const series = chart.series.map((each, k) => {
      const colour = chart.lanes ? BURN : PALETTE[k % PALETTE.length], entry = add(key, "div");
      if (each.name.toLowerCase().replace("_", " ") !== chart.title.toLowerCase()) add(entry, "div", each.name, { style: `color: ${colour}` });
      return { ...each, colour, readout: add(entry, "output") };
    });
    if (chart.lanes) canvas.style.height = `${FRAME.top + FRAME.bottom + LANE.height * series.length}px`;
    const left = clamp(10 + 5.6 * Math.max(...series.map(({ name }) => name.length)), FRAME.left, 120);
    const frame = chart.lanes ? { ...FRAME, ...LANE, left } : FRAME;
    Object.assign(this, { times, holds, burns, canvas, series, frame, knee: chart.knee, lanes: chart.lanes, span: timeline.span });
    const timeAt = (event) => this.span[0] + clamp((event.offsetX - frame.left) / this.width, 0, 1) * timeline.length;
    this.listen((event) => timeline.seek(timeAt(event)));
    // Plain scrolling must still move the list of plots. A pinch on a touchpad comes as a scroll with Ctrl.
    const zoom = (event) => event.ctrlKey && (event.preventDefault(), timeline.zoom(Math.exp(clamp(event.deltaY, -100, 100) / 150), timeAt(event)));
    canvas.addEventListener("wheel", zoom, { passive: false });
  }

  // A finger that comes down may be about to scroll the page, so it sets the time only by a tap or a move sideways.
  listen(point) {
    let down = null, scrubbing = false;
    const away = (event) => [Math.abs(event.clientX - down.clientX), Math.abs(event.clientY - down.clientY)];
    this.canvas.onpointerdown = (event) => {
      [down, scrubbing] = [event, event.pointerType === "mouse"];
      this.canvas.setPointerCapture(event.pointerId);
      if (scrubbing) point(event);
    };
    this.canvas.onpointermove = (event) => {
      if (down && (scrubbing ||= away(event)[0] > Math.max(SLOP, away(event)[1]))) point(event);
    };
    this.canvas.onpointerup = this.canvas.onpointercancel = (event) => {
      if (down && event.type === "pointerup" && Math.max(...away(event)) <= SLOP) point(event);
      down = null;
    };
  }

  get width() {
    return this.canvas.clientWidth - this.frame.left - this.frame.right;
  }

  range() {
    let [least, most] = [0, 0];
    const include = (value) => Number.isFinite(value) && ([least, most] = [Math.min(least, value), Math.max(most, value)]);
    for (const { values } of this.series) values.subarray(...this.rows).forEach(include);
    const reach = byId("to-limits").checked ? Infinity : NEAR * Math.max(-least, most);
    for (const { limits } of this.series) limits.filter((limit) => Math.abs(limit) <= reach).forEach(include);
    return most - least > 1e-9 ? [least, most] : [-1, 1];
  }

  x(time) {
    return this.frame.left + (this.width * (time - this.span[0])) / (this.span[1] - this.span[0] || 1);
  }

  draw(moment, span) {
    const { canvas, frame, times } = this, pen = freshPen(canvas), bottom = canvas.clientHeight - frame.bottom;
    Object.assign(this, { span, written: [], rows: [locate(times, span[0]).last, locate(times, span[1]).next + 1], right: frame.left + this.width });
    this.inside(pen, () => {
      const band = ([first, last], top, height) => pen.fillRect(this.x(first) - 1, top, this.x(last) - this.x(first) + 2, height);
      pen.fillStyle = "#4ade9a22";
      for (const hold of this.holds) band(hold, frame.top, bottom - frame.top);
      pen.fillStyle = BURN;
      for (const burn of this.burns) band(burn.span, bottom + 1.5, 2);
    });
    this.lanes ? this.drawLanes(pen, moment) : this.drawCurves(pen, bottom);
    for (const time of ticks(...span, this.width / 110)) write(pen, this.written, `${brief(time, 9)} s`, Math.min(this.x(time) + 10, this.right), bottom + 14);
    for (const { values, readout } of this.series) readout.textContent = brief(between(values, 1, moment)[0]);
    stroke(pen, [[this.x(moment.time), frame.top], [this.x(moment.time), bottom]], "#e3e9f7a0");
  }

  // Draws only between the ends of the time axis.
  inside(pen, draw) {
    pen.save();
    pen.beginPath();
    pen.rect(this.frame.left - 1, 0, this.width + 2, this.canvas.clientHeight);
    pen.clip();
    draw();
    pen.restore();
  }

  pointsOf(values, y) {
    return Array.from(values.subarray(...this.rows), (value, k) => [this.x(this.times[this.rows[0] + k]), y(value)]);
  }

  drawCurves(pen, bottom) {
    const [least, most] = this.range(), shown = (value) => least <= value && value <= most, { knee, frame } = this;
    // A logarithmic plot turns linear below its knee, so that it passes through zero.
    const bent = knee ? (value) => Math.asinh(value / knee) : (value) => value;
    const y = (value) => bottom - ((bottom - frame.top) * (bent(value) - bent(least))) / (bent(most) - bent(least));
    const level = (value, ...style) => stroke(pen, [[frame.left, y(value)], [this.right, y(value)]], ...style);
    for (const value of knee ? decades(knee).filter(shown) : ticks(least, most, 2)) {
      if (write(pen, this.written, brief(value), frame.left - 5, y(value) + 3)) level(value, GRID);
    }
    for (const { values, limits, colour } of this.series) {
      for (const limit of limits.filter(shown)) {
        level(limit, this.series.every((other) => other.limits.includes(limit)) ? "#ff6b7a" : colour, 1, [4, 4]);
      }
      this.inside(pen, () => stroke(pen, this.pointsOf(values, y), colour, 1.5));
    }
  }

  drawLanes(pen, moment) {
    const most = this.range()[1], { right } = this;
    this.series.forEach(({ name, values, colour }, lane) => {
      const floor = this.frame.top + LANE.height * (lane + 1), [now] = between(values, 1, moment);
      // Heights go by the square root, and however weak, a burn is a pixel high.
      const points = this.pointsOf(values, (value) => floor - (value > 0 ? 1 + (LANE.height - 2) * Math.sqrt(value / most) : 0));
      stroke(pen, [[this.frame.left, floor], [right, floor]], GRID);
      this.inside(pen, () => {
        pen.beginPath();
        for (const point of [[points[0][0], floor], ...points, [points.at(-1)[0], floor]]) pen.lineTo(...point);
        Object.assign(pen, { fillStyle: colour }).fill();
      });
      write(pen, this.written, name, this.frame.left - 5, floor - 1, now > 0 ? colour : undefined);
      if (now > 0) write(pen, this.written, brief(now), right + LANE.right, floor - 1, colour);
    });
  }
}

// Writes a text that ends at x, unless it would overprint one of the boxes that are `written`.
function write(pen, written, text, x, y, fillStyle = FAINT) {
  const width = Math.min(pen.measureText(text).width, x), box = [x - width - 2, y - 9, width + 2, 10];
  if (!isClear(box, written)) return false;
  Object.assign(pen, { fillStyle, textAlign: "right" }).fillText(text, x, y, width);
  return written.push(box);
}

// A line through points, with a gap wherever one has no value.
function stroke(pen, points, strokeStyle, lineWidth = 1, dashes = []) {
  Object.assign(pen, { strokeStyle, lineWidth, lineJoin: "round" }).setLineDash(dashes);
  pen.beginPath();
  points.forEach(([x, y], k) => (Number.isFinite(points[k - 1]?.[1]) ? pen.lineTo(x, y) : pen.moveTo(x, y)));
  pen.stroke();
}

function ticks(least, most, count) {
  const step = roundStep((most - least) / count), first = Math.ceil(least / step - 1e-6);
  return Array.from({ length: Math.floor(most / step + 1e-6) - first + 1 }, (_, k) => (first + k) * step);
}

function decades(knee) {
  const powers = Array.from({ length: 8 }, (_, k) => 10 ** (Math.round(Math.log10(knee)) + 1 + k));
  return [0, ...powers, ...powers.map((power) => -power)];
}
