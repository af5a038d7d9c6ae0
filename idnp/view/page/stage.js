// The 3D picture: the scene and the robot at one moment, the tip's path, and one iteration's search.

const rgba = (hex, alpha = 1) => [...[16, 8, 0].map((shift) => ((hex >> shift) & 255) / 255), alpha];
const [SPACE, PATH, WAYPOINT, BAD, GOOD, CONE] = [0x0b1020, 0x5cc8ff, 0xffc857, 0xff6b7a, 0x4ade9a, 0xc9a0ff];
const LOOKS = {
  robot: { fill: rgba(0xdfe6f5) },
  obstacle: { fill: rgba(0x6f8fd8, 0.15), edge: rgba(0x7f9be0, 0.5) },
  moving: { fill: rgba(0xffa45c, 0.24), edge: rgba(0xffa45c, 0.7) },
  blocking: { fill: rgba(BAD, 0.26), edge: rgba(BAD) },
  zone: { edge: rgba(0x3fd0c9, 0.45) },
  goal: { fill: rgba(GOOD, 0.13), edge: rgba(GOOD, 0.6) },
  cone: { fill: rgba(CONE, 0.16), edge: rgba(CONE, 0.6) },
  avoid: { fill: rgba(BAD, 0.14), edge: rgba(BAD, 0.6) },
  axis: { edge: rgba(0xffffff), width: 2 },
};
const TRAIL = 12; // earlier and later postures drawn, at most

class Stage {
  constructor(data, changed) {
    const canvas = byId("scene"), gl = canvas.getContext("webgl2", { alpha: false, preserveDrawingBuffer: true });
    Object.assign(this, { data, canvas, renderer: gl && new Renderer(gl), camera: new Camera(canvas, data.focus, changed) });
    if (!gl) add(byId("labels"), "span", "The 3D picture needs WebGL 2, which this browser has switched off.", { style: "left: 50%; top: 50%" });
    for (const [name, angles] of Object.entries(this.camera.presets)) {
      add(byId("cameras"), "button", name, { onclick: () => (this.camera.look(...angles), changed()) });
    }
    canvas.addEventListener("webglcontextlost", (event) => event.preventDefault());
    canvas.addEventListener("webglcontextrestored", () => ((this.renderer = new Renderer(gl)), changed()));
    this.named = data.items.filter((item) => item.label).map((item) => [item, add(byId("labels"), "span", item.name)]);
    this.axisLabels = [..."xyz"].map((name) => add(byId("labels"), "span", gl ? name : ""));
    this.trail = this.spacedMoments();
    byId("names").checked = this.named.length <= 12;
    byId("shapes-switch").hidden = !data.visuals.length;
  }

  // Moments at equal distances along the tip's path, about a robot's length apart.
  spacedMoments() {
    const { tip, times, focus } = this.data, travelled = [0];
    for (let k = 1; k < times.length; k++) {
      travelled.push(travelled[k - 1] + Math.hypot(...moved(rowOf(tip, 3, k), rowOf(tip, 3, k - 1), -1)));
    }
    const length = travelled.at(-1), steps = clamp(Math.round(length / (1.4 * focus.radius)), 1, TRAIL);
    return Array.from({ length: steps + 1 }, (_, k) => locate(times, times[locate(travelled, (length * k) / steps).nearest]));
  }

  poseOf(item, moment) {
    return item.track === null ? item.pose : product(poseOn(this.data.tracks[item.track], moment), item.pose);
  }

  draw(moment, iteration, blocking) {
    if (!this.renderer) return;
    const { data, camera, renderer } = this, robot = data.visuals.length && !byId("shapes").checked ? data.visuals : data.parts;
    if (byId("follow").checked) camera.centre = between(data.tip, 3, moment);
    fitToScreen(this.canvas);
    renderer.begin(camera.view, camera.scale, rgba(SPACE));
    for (const part of robot) {
      this.drawItem(part, moment, { fill: blocking.includes(part.name) ? rgba(BAD) : (part.colour ?? LOOKS.robot.fill) });
    }
    for (const item of data.items) this.drawItem(item, moment, LOOKS[blocking.includes(item.name) ? "blocking" : item.role]);
    if (byId("trail").checked) {
      for (const part of robot) {
        const fill = [...(part.colour ?? LOOKS.robot.fill).slice(0, 3), 0.2];
        for (const other of this.trail) this.drawItem(part, other, { fill });
      }
    }
    renderer.lines(data.tip, "path", IDENTITY, rgba(0x35688f), 1.5);
    renderer.lines(data.tip, "path", IDENTITY, rgba(PATH), 2.5, moment.nearest + 1);
    renderer.lines(data.goal, "dots", IDENTITY, rgba(GOOD), 9);
    renderer.lines(data.targets, "dots", IDENTITY, rgba(CONE), 7);
    if (iteration) this.drawSearch(iteration);
    this.drawAxes();
    for (const [item, label] of this.named) {
      label.hidden = !byId("names").checked;
      if (!label.hidden) Object.assign(label.style, camera.pixelOf(product(this.poseOf(item, moment), item.label).slice(12, 15)));
    }
  }

  drawItem(item, moment, { fill, edge, width = 1 }) {
    const mesh = this.data.meshes[item.mesh], pose = this.poseOf(item, moment);
    if (fill && mesh.faces.length) this.renderer.solid(mesh, pose, fill);
    if (edge) this.renderer.lines(mesh.edges, "pairs", pose, edge, width);
  }

  drawSearch({ cells, waypoints, path, offending }) {
    const renderer = this.renderer;
    renderer.lines(cells, "pairs", IDENTITY, rgba(WAYPOINT, 0.07), 1);
    renderer.lines(path, "path", IDENTITY, rgba(0xffffff, 0.7), 1);
    renderer.lines(waypoints, "path", IDENTITY, rgba(WAYPOINT, 0.6), 1);
    renderer.lines(waypoints, "dots", IDENTITY, rgba(WAYPOINT), 4.5);
    renderer.lines(offending, "dots", IDENTITY, rgba(BAD), 7);
  }

  // The world's axes in a corner. Their length is a round number of metres, so they are also the scale.
  drawAxes() {
    const camera = this.camera, origin = camera.pointAt(70, 70), length = roundStep(60 * camera.metresPerPixel);
    WORLD_AXES.forEach((axis, k) => {
      this.renderer.lines(UNIT_SEGMENT, "pairs", [...axis.map((v) => v * length), ...IDENTITY.slice(3, 12), ...origin, 1], rgba(0x93a1c0), 1.5);
      const endOn = Math.abs(dot(axis, camera.axes[2])) > 0.97, end = moved(origin, axis, length + 10 * camera.metresPerPixel);
      Object.assign(this.axisLabels[k].style, camera.pixelOf(end), { visibility: endOn ? "hidden" : "" });
    });
    this.scaleLabel ??= add(byId("labels"), "span");
    this.scaleLabel.textContent = `${brief(length)} m`;
    Object.assign(this.scaleLabel.style, camera.pixelOf(camera.pointAt(50, 56)));
  }
}

const UNIT_SEGMENT = new Float32Array([0, 0, 0, 1, 0, 0]);
