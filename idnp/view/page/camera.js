// A camera that turns about a point, with z up, and the mouse, finger and key controls that move it.

class Camera {
  constructor(canvas, focus, changed) {
    Object.assign(this, { canvas, focus, changed, pointers: new Map() });
    this.frame(focus.points);
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.pointers.set(event.pointerId, [event.clientX, event.clientY]);
    };
    canvas.onpointerup = canvas.onpointercancel = (event) => this.pointers.delete(event.pointerId);
    canvas.onpointermove = (event) => this.pointers.has(event.pointerId) && this.drag(event);
    canvas.oncontextmenu = (event) => event.preventDefault();
    canvas.onkeydown = (event) => this.press(event);
    const scroll = (event) => (event.preventDefault(), this.zoom(Math.exp(clamp(event.deltaY, -100, 100) / 600)));
    canvas.addEventListener("wheel", scroll, { passive: false });
  }

  // Shows all of these points, from the side that suits them, or with the first of them in front.
  frame(points, firstInFront = false) {
    this.points = Array.from({ length: points.length / 3 }, (_, k) => rowOf(points, 3, k));
    const [x, y, z] = WORLD_AXES.map((axis) => this.span(axis)).map(([least, most]) => most - least);
    // A long flight reads best from its side; a short one from above a corner.
    const side = x >= y ? -90 : 0, long = Math.max(x, y, z) > 5 * this.focus.radius;
    const start = !long ? [side + 35, 22] : Math.min(x, y) > 2 * z ? [side + 12, 55] : [side - 3, 1.6];
    const [a, b] = this.points[0], front = [(Math.atan2(b, a) * 180) / Math.PI - 60, 22];
    this.presets = { Home: firstInFront ? front : start, "x-z": [-90, 0], "y-z": [0, 0], "x-y": [-90, 90] };
    this.look(...this.presets.Home);
    this.home = this.setting;
  }

  // All that a link needs: azimuth and elevation in degrees, the centre, and the width and height that stay in sight.
  get setting() {
    return [this.azimuth, this.elevation, ...this.centre, ...this.extent];
  }

  set setting([azimuth, elevation, x, y, z, ...extent]) {
    Object.assign(this, { azimuth, elevation: clamp(elevation, -90, 90), centre: [x, y, z], extent: extent.map((each) => clamp(each, 1e-6, 1e9)) });
    this.changed();
  }

  get isHome() {
    return this.setting.every((value, k) => value === this.home[k]);
  }

  // Right, up, and towards the viewer.
  get axes() {
    const [cosA, sinA, cosE, sinE] = [this.azimuth, this.elevation].flatMap((degrees) =>
      [Math.cos, Math.sin].map((f) => f((degrees * Math.PI) / 180)));
    return [[-sinA, cosA, 0], [-sinE * cosA, -sinE * sinA, cosE], [cosE * cosA, cosE * sinA, sinE]];
  }

  get aspect() {
    return this.canvas.clientWidth / this.canvas.clientHeight;
  }

  // How many metres the screen shows from top to bottom. All of `extent` stays in sight as the window changes.
  get height() {
    return Math.max(this.extent[1], this.extent[0] / this.aspect);
  }

  get metresPerPixel() {
    return this.height / this.canvas.clientHeight;
  }

  get view() {
    const axes = this.axes;
    return [...[0, 1, 2].flatMap((k) => [...axes.map((axis) => axis[k]), 0]), ...axes.map((axis) => -dot(axis, this.centre)), 1];
  }

  get scale() {
    return [2 / (this.height * this.aspect), 2 / this.height, -1 / (this.focus.depth + 4 * this.height)];
  }

  span(axis) {
    return spanOf(this.points.map((point) => dot(point, axis)));
  }

  look(azimuth, elevation) {
    Object.assign(this, { azimuth, elevation });
    const axes = this.axes, spans = axes.map((axis) => this.span(axis));
    this.centre = axes.reduce((centre, axis, k) => moved(centre, axis, (spans[k][0] + spans[k][1]) / 2), [0, 0, 0]);
    this.extent = spans.slice(0, 2).map(([least, most]) => 1.2 * (most - least + this.focus.radius));
    this.changed();
  }

  drag({ pointerId, clientX, clientY, buttons, shiftKey }) {
    const [from, to] = [this.pointers.get(pointerId), [clientX, clientY]], [x, y] = moved(to, from, -1);
    const other = [...this.pointers].find(([id]) => id !== pointerId)?.[1];
    this.pointers.set(pointerId, to);
    if (other) {
      const [before, after] = [from, to].map((place) => Math.max(Math.hypot(...moved(place, other, -1)), 1));
      this.pan(x / 2, y / 2);
      this.zoom(before / after);
    } else if (buttons === 1 && !shiftKey) this.turn(x, y);
    else this.pan(x, y);
  }

  press(event) {
    const step = ARROWS[event.key], factor = ZOOM_KEYS[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (step) event.shiftKey ? this.pan(...step) : this.turn(...step);
    else if (factor) this.zoom(factor);
    else if (event.key === "Home") this.look(...this.presets.Home);
    else return;
    event.preventDefault();
  }

  turn(x, y) {
    this.azimuth -= 0.4 * x;
    this.elevation = clamp(this.elevation + 0.4 * y, -90, 90);
    this.changed();
  }

  pan(x, y) {
    const [right, up] = this.axes;
    this.centre = moved(moved(this.centre, right, -x * this.metresPerPixel), up, y * this.metresPerPixel);
    this.changed();
  }

  zoom(factor) {
    const allowed = clamp(this.height * factor, 1e-3, 1e6) / this.height;
    this.extent = this.extent.map((length) => length * allowed);
    this.changed();
  }

  // The point that is drawn this many CSS pixels from the lower left corner.
  pointAt(x, y) {
    const [right, up] = this.axes, { clientWidth, clientHeight } = this.canvas, size = this.metresPerPixel;
    return moved(moved(this.centre, right, (x - clientWidth / 2) * size), up, (y - clientHeight / 2) * size);
  }

  // CSS pixels from the upper left corner.
  pixelOf(point) {
    const [x, y] = this.axes.map((axis) => dot(axis, moved(point, this.centre, -1)) / this.metresPerPixel);
    return [this.canvas.clientWidth / 2 + x, this.canvas.clientHeight / 2 - y];
  }
}

const WORLD_AXES = [[1, 0, 0], [0, 1, 0], [0, 0, 1]];
const ARROWS = { ArrowLeft: [-25, 0], ArrowRight: [25, 0], ArrowUp: [0, -25], ArrowDown: [0, 25] };
const ZOOM_KEYS = { "+": 0.8, "=": 0.8, "-": 1.25, _: 1.25 };
