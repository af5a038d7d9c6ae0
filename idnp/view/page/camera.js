// A camera that turns about a point, with z up. `height` is how many metres the screen shows.

class Camera {
  constructor(canvas, focus, changed) {
    Object.assign(this, { canvas, focus, changed });
    const { points, radius } = focus;
    this.points = Array.from({ length: points.length / 3 }, (_, k) => rowOf(points, 3, k));
    const [x, y, z] = WORLD_AXES.map((axis) => this.span(axis)).map(([least, most]) => most - least);
    // A long flight reads best from its side; a short one from above a corner.
    const side = x >= y ? -90 : 0, long = Math.max(x, y, z) > 5 * radius;
    const start = !long ? [side + 35, 22] : Math.min(x, y) > 2 * z ? [side + 12, 55] : [side - 3, 1.6];
    this.presets = { Home: start, "x-z": [-90, 0], "y-z": [0, 0], "x-y": [-90, 90] };
    this.look(...start);
    canvas.onpointerdown = (event) => canvas.setPointerCapture(event.pointerId);
    canvas.onpointermove = (event) => event.buttons && this.drag(event);
    canvas.oncontextmenu = (event) => event.preventDefault();
    canvas.addEventListener("wheel", (event) => this.zoom(event), { passive: false });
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
    const along = this.points.map((point) => dot(point, axis));
    return [along.reduce((a, b) => Math.min(a, b)), along.reduce((a, b) => Math.max(a, b))];
  }

  look(azimuth, elevation) {
    Object.assign(this, { azimuth, elevation });
    const axes = this.axes, spans = axes.map((axis) => this.span(axis));
    this.centre = axes.reduce((centre, axis, k) => moved(centre, axis, (spans[k][0] + spans[k][1]) / 2), [0, 0, 0]);
    const [width, height] = spans.map(([least, most]) => most - least + this.focus.radius);
    this.height = 1.2 * Math.max(height, width / this.aspect);
  }

  drag({ movementX, movementY, buttons, shiftKey }) {
    if (buttons === 1 && !shiftKey) {
      this.azimuth -= 0.4 * movementX;
      this.elevation = clamp(this.elevation + 0.4 * movementY, -90, 90);
    } else {
      const [right, up] = this.axes;
      this.centre = moved(moved(this.centre, right, -movementX * this.metresPerPixel), up, movementY * this.metresPerPixel);
    }
    this.changed();
  }

  zoom(event) {
    event.preventDefault();
    this.height = clamp(this.height * Math.exp(clamp(event.deltaY, -100, 100) / 600), 1e-3, 1e6);
    this.changed();
  }

  // The world point that is drawn this many CSS pixels from the lower left corner.
  pointAt(x, y) {
    const [right, up] = this.axes, { clientWidth, clientHeight } = this.canvas, size = this.metresPerPixel;
    return moved(moved(this.centre, right, (x - clientWidth / 2) * size), up, (y - clientHeight / 2) * size);
  }

  pixelOf(point) {
    const [x, y] = this.axes.map((axis) => dot(axis, moved(point, this.centre, -1)) / this.metresPerPixel);
    return { left: `${this.canvas.clientWidth / 2 + x}px`, top: `${this.canvas.clientHeight / 2 - y}px` };
  }
}

const WORLD_AXES = [[1, 0, 0], [0, 1, 0], [0, 0, 1]];
