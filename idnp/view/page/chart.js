// One plot over time: its series, their limits as dashed lines, and a cursor that follows the slider.

const PALETTE = ["#5cc8ff", "#ffc857", "#4ade9a", "#c9a0ff", "#ff9f6b", "#f78fd0", "#b5e061", "#e3e9f7"];
const FRAME = { left: 46, right: 2, top: 7, bottom: 16 };
// A logarithmic plot turns linear below the knee, so that it passes through zero.
const KNEE = 0.01, DECADES = [-10, -1, -0.1, 0, 0.1, 1, 10, 100, 1000];
const NEAR = 4; // a limit more than this many times the peak would flatten the curves, so it is shown on request

class Chart {
  constructor(chart, times, seek) {
    const figure = add(byId("charts"), "figure", "", { className: chart.wide ? "wide" : "" });
    const caption = add(figure, "figcaption", `${chart.title} (${chart.unit})`);
    add(caption, "small", chart.summary);
    const canvas = add(figure, "canvas"), key = add(figure, "div", "", { className: "key" });
    const series = chart.series.map((each, k) => {
      const colour = PALETTE[k % PALETTE.length];
      const entry = add(key, "div");
      add(entry, "div", each.name, { style: `color: ${colour}` });
      return { ...each, colour, readout: add(entry, "output") };
    });
    Object.assign(this, { times, canvas, series, logarithmic: chart.logarithmic, duration: times.at(-1) || 1 });
    canvas.onpointerdown = canvas.onpointermove = (event) =>
      event.buttons && seek(((event.offsetX - FRAME.left) / this.width) * this.duration);
  }

  get width() {
    return this.canvas.clientWidth - FRAME.left - FRAME.right;
  }

  range() {
    let [least, most] = [0, 0];
    const include = (value) => Number.isFinite(value) && ([least, most] = [Math.min(least, value), Math.max(most, value)]);
    for (const { values } of this.series) values.forEach(include);
    const reach = byId("to-limits").checked ? Infinity : NEAR * Math.max(-least, most);
    for (const { limits } of this.series) limits.filter((limit) => Math.abs(limit) <= reach).forEach(include);
    return most - least > 1e-9 ? [least, most] : [-1, 1];
  }

  draw(moment) {
    const { canvas, times } = this, pen = canvas.getContext("2d"), [least, most] = this.range();
    const bottom = canvas.clientHeight - FRAME.bottom, shown = (value) => least <= value && value <= most;
    const x = (time) => FRAME.left + (this.width * time) / this.duration;
    const bent = this.logarithmic ? (value) => Math.asinh(value / KNEE) : (value) => value;
    const y = (value) => bottom - ((bottom - FRAME.top) * (bent(value) - bent(least))) / (bent(most) - bent(least));
    const stroke = (points, strokeStyle, lineWidth = 1, dashes = []) => {
      Object.assign(pen, { strokeStyle, lineWidth, lineJoin: "round" }).setLineDash(dashes);
      pen.beginPath();
      for (const [time, value] of points) pen.lineTo(x(time), y(value));
      pen.stroke();
    };
    const level = (value, ...style) => stroke([[0, value], [this.duration, value]], ...style);
    fitToScreen(canvas);
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, canvas.clientWidth, canvas.clientHeight);
    Object.assign(pen, { font: "10px Inter, system-ui, sans-serif", fillStyle: "#93a1c0", textAlign: "right" });
    for (const value of this.logarithmic ? DECADES.filter(shown) : ticks(least, most, 2)) {
      level(value, "#26324f");
      pen.fillText(brief(value), FRAME.left - 5, y(value) + 3);
    }
    for (const time of ticks(0, this.duration, this.width / 110)) pen.fillText(`${brief(time)} s`, Math.min(x(time) + 10, x(this.duration)), bottom + 13);
    for (const { values, limits, colour, readout } of this.series) {
      for (const limit of limits.filter(shown)) {
        level(limit, this.series.every((other) => other.limits.includes(limit)) ? "#ff6b7a" : colour, 1, [4, 4]);
      }
      stroke(Array.from(values, (value, k) => [times[k], value]), colour, 1.5);
      readout.textContent = brief(between(values, 1, moment)[0]);
    }
    stroke([[moment.time, least], [moment.time, most]], "#e3e9f7a0");
  }
}

function ticks(least, most, count) {
  const step = roundStep((most - least) / count), first = Math.ceil(least / step - 1e-6);
  return Array.from({ length: Math.floor(most / step + 1e-6) - first + 1 }, (_, k) => (first + k) * step);
}
