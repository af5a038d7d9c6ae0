// The 3D picture: the scene and the robot at one moment, the tip's path, and one iteration's search.

const rgba = (hex, alpha = 1) => [...[16, 8, 0].map((shift) => ((hex >> shift) & 255) / 255), alpha];
const [SPACE, PATH, WAYPOINT, BAD, GOOD, CONE] = [0x0b1020, 0x5cc8ff, 0xffc857, 0xff6b7a, 0x4ade9a, 0xc9a0ff];
const [FLAME, COAST] = [0xffb054, 0xf78fd0];
const LOOKS = {
  robot: { fill: rgba(0xdfe6f5) },
  obstacle: { fill: rgba(0x6f8fd8, 0.15), edge: rgba(0x7f9be0, 0.5) },
  moving: { fill: rgba(0xffa45c, 0.24), edge: rgba(0xffa45c, 0.7) },
  body: { fill: rgba(0x56709f), edge: rgba(0xa9bde8, 0.7) },
  payload: { fill: rgba(0x2fb5a8), edge: rgba(0xc4f5ee, 0.8) },
  estimate: { edge: rgba(WAYPOINT), width: 1.5 },
  frame: { edge: rgba(0xa9bde8) },
  blocking: { fill: rgba(BAD, 0.26), edge: rgba(BAD) },
  zone: { edge: rgba(0x3fd0c9, 0.45) },
  goal: { fill: rgba(GOOD, 0.13), edge: rgba(GOOD, 0.6) },
  target: { edge: rgba(GOOD), width: 9 },
  corridor: { fill: rgba(GOOD, 0.14), edge: rgba(GOOD, 0.75), width: 1.2 },
  keepOut: { fill: rgba(COAST, 0.07) },
  cone: { fill: rgba(CONE, 0.16), edge: rgba(CONE, 0.6) },
  aim: { edge: rgba(CONE), width: 7 },
  avoid: { fill: rgba(BAD, 0.14), edge: rgba(BAD, 0.6) },
  axis: { edge: rgba(0xffffff), width: 2 },
};
const TRAIL = 12; // earlier and later configurations drawn, at most

class Picture {
  constructor(data, changed) {
    const canvas = byId("scene"), gl = canvas.getContext("webgl2", { alpha: false, preserveDrawingBuffer: true });
    const camera = new Camera(canvas, data.focus, changed), label = (text) => add(byId("labels"), "span", text);
    Object.assign(this, { data, canvas, camera, renderer: gl && new Renderer(gl) });
    if (!gl) label("The 3D picture needs WebGL 2, which this browser has switched off.").style = "left: 12px; top: 50%; white-space: normal";
    for (const name of Object.keys(camera.presets)) {
      add(byId("cameras"), "button", name, { onclick: () => camera.look(...camera.presets[name]) });
    }
    add(byId("cameras"), "button", "+", { ariaLabel: "Zoom in", onclick: () => camera.zoom(0.8) });
    add(byId("cameras"), "button", "−", { ariaLabel: "Zoom out", onclick: () => camera.zoom(1.25) });
    canvas.addEventListener("webglcontextlost", (event) => event.preventDefault());
    canvas.addEventListener("webglcontextrestored", () => ((this.renderer = new Renderer(gl)), changed()));
    const targetsFirst = (a, b) => (b.role === "target") - (a.role === "target");
    this.named = data.items.filter((item) => gl && item.label).sort(targetsFirst).map((item) => [item, label(item.label)]);
    this.coastLabels = data.coast && gl ? [label(""), label("")] : [];
    this.axisLabels = ["x", "y", "z", ""].map((name) => label(gl ? name : ""));
    this.trail = this.spacedMoments();
    for (const { name } of data.rides) add(byId("ride"), "option", name);
    byId("ride").onchange = () => this.ride(data.rides[byId("ride").selectedIndex - 1]);
    this.ride(undefined);
    byId("names").checked = this.named.length <= 12;
    byId("shapes-switch").hidden = !data.visuals.length;
    byId("ride-switch").hidden = !data.rides.length;
    byId("coast-switch").hidden = !data.coast;
  }

  // Fixes the camera to a free body, or to the world. The tip's path is then that which it takes in this frame.
  ride(body) {
    const { tip, times, focus } = this.data;
    this.body = body;
    byId("ride").selectedIndex = 1 + this.data.rides.indexOf(body);
    this.path = Float32Array.from(times.flatMap((_, k) =>
      placed(inverse(this.frameAt({ last: k, next: k, share: 0 })), rowOf(tip, 3, k))));
    this.camera.frame(body?.points ?? focus.points, Boolean(body));
  }

  frameAt(moment) {
    return this.body ? poseOn(this.data.tracks[this.body.track], moment) : IDENTITY;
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

  // In the camera's frame.
  poseOf(item, moment) {
    const pose = item.track === null ? item.pose : product(poseOn(this.data.tracks[item.track], moment), item.pose);
    return this.body ? product(inverse(this.frameAt(moment)), pose) : pose;
  }

  draw(moment, iteration, blocking, coast) {
    if (!this.renderer) return;
    const { data, camera, renderer } = this, robot = data.visuals.length && !byId("shapes").checked ? data.visuals : data.parts;
    const world = inverse(this.frameAt(moment)), lookOf = (item) => LOOKS[blocking.includes(item.name) ? "blocking" : item.role];
    if (byId("follow").checked) camera.centre = between(this.path, 3, moment);
    fitToScreen(this.canvas);
    renderer.begin(camera.view, camera.scale, rgba(SPACE));
    for (const part of robot) {
      this.drawItem(part, moment, { fill: blocking.includes(part.name) ? rgba(BAD) : (part.colour ?? LOOKS.robot.fill) });
    }
    const applies = ({ during }) => !during || (during[0] <= moment.time && moment.time <= during[1]);
    for (const item of data.items.filter(applies)) this.drawItem(item, moment, lookOf(item));
    if (byId("trail").checked) {
      for (const part of robot) {
        const fill = [...(part.colour ?? LOOKS.robot.fill).slice(0, 3), 0.2];
        for (const other of this.trail) this.drawItem(part, other, { fill });
      }
    }
    renderer.lines(this.path, "path", IDENTITY, rgba(0x35688f), 1.5);
    renderer.lines(this.path, "path", IDENTITY, rgba(PATH), 2.5, moment.nearest + 1);
    // From kilometres away the robot is less than a pixel, so a dot stands for it.
    if (data.focus.radius < 4 * camera.metresPerPixel) renderer.lines(Float32Array.from(between(this.path, 3, moment)), "dots", IDENTITY, LOOKS.robot.fill, 8);
    for (const plume of data.plumes) this.drawPlume(plume, moment, blocking.includes(plume.name));
    const coastPlaces = this.drawCoast(byId("coast").checked && coast, moment, world);
    if (iteration) this.drawSearch(iteration, world);
    const named = this.named.map(([item, label]) =>
      [label, byId("names").checked && applies(item) && this.labelPlace(item, moment), ["target", "frame"].includes(item.role)]);
    this.placeLabels([...this.drawAxes(), ...this.coastLabels.map((label, k) => [label, coastPlaces[k], true]), ...named]);
  }

  // A sphere is named at its lower edge, clear of the body in it.
  labelPlace(item, moment) {
    const pose = this.poseOf(item, moment);
    return item.radius ? moved(pose.slice(12, 15), this.camera.axes[1], -item.radius) : product(pose, item.middle).slice(12, 15);
  }

  // Even the least thrust counts for the rule on plumes, so the brightness goes by its logarithm.
  drawPlume(plume, moment, hits) {
    const [share] = between(plume.shares, 1, moment), mesh = this.data.meshes[plume.mesh], pose = this.poseOf(plume, moment);
    if (!(share > 0 || hits)) return;
    const strength = hits ? 1 : clamp(1 + Math.log10(share) / 7, 0.3, 1);
    this.renderer.glow(mesh, pose, rgba(hits ? BAD : FLAME, strength));
    if (plume.checked) this.renderer.lines(mesh.edges, "pairs", pose, hits ? rgba(BAD) : rgba(FLAME, 0.45 * strength), 1);
  }

  // With its nearest point to the body. Returns the places of that point and of its end, for their labels.
  drawCoast(coast, moment, world) {
    if (!coast) return [];
    const origin = between(this.data.coast.origins, 3, moment), colour = coast.isBroken ? BAD : COAST, renderer = this.renderer;
    const pose = product(world, [...IDENTITY.slice(0, 12), ...origin, 1]), marks = [coast.nearest, coast.points.at(-1)];
    renderer.lines(Float32Array.from(coast.points.flat()), "path", pose, rgba(colour, 0.8), 1.2);
    renderer.lines(Float32Array.from([0, 0, 0, ...coast.nearest]), "pairs", pose, rgba(colour, 0.4), 1);
    renderer.lines(Float32Array.from(marks.flat()), "dots", pose, rgba(colour), 6);
    [coast.nearestText, coast.endText].forEach((text, k) => (this.coastLabels[k].textContent = text));
    return marks.map((point) => placed(pose, point));
  }

  drawItem(item, moment, { fill, edge, width = 1 }) {
    const mesh = this.data.meshes[item.mesh], pose = this.poseOf(item, moment), renderer = this.renderer;
    if (item.ballRadius != null) {
      const size = Math.max((2 * item.ballRadius) / this.camera.metresPerPixel, 1.5);
      return renderer.lines(mesh.vertices, "dots", pose, [...edge.slice(0, 3), clamp(400 / (size * Math.sqrt(mesh.vertices.length)), 0.03, 0.6)], size);
    }
    if (fill && mesh.faces.length) renderer.solid(mesh, pose, fill);
    if (edge) renderer.lines(mesh.edges, "pairs", pose, edge, width);
  }

  drawSearch({ cells, waypoints, path, offending }, world) {
    const renderer = this.renderer;
    renderer.lines(cells, "pairs", world, rgba(WAYPOINT, 0.07), 1);
    renderer.lines(path, "path", world, rgba(0xffffff, 0.7), 1);
    renderer.lines(waypoints, "path", world, rgba(WAYPOINT, 0.6), 1);
    renderer.lines(waypoints, "dots", world, rgba(WAYPOINT), 4.5);
    renderer.lines(offending, "dots", world, rgba(BAD), 7);
  }

  // The frame's axes in a corner, and the places of their labels. Their length is round, so they are also the scale.
  drawAxes() {
    const camera = this.camera, origin = camera.pointAt(70, 90), length = roundStep(60 * camera.metresPerPixel);
    const ends = WORLD_AXES.map((axis) => {
      this.renderer.lines(UNIT_SEGMENT, "pairs", [...axis.map((v) => v * length), ...IDENTITY.slice(3, 12), ...origin, 1], rgba(0x93a1c0), 1.5);
      return Math.abs(dot(axis, camera.axes[2])) < 0.97 && moved(origin, axis, length + 10 * camera.metresPerPixel);
    });
    this.axisLabels[3].textContent = `${brief(length)} m`;
    return this.axisLabels.map((label, k) => [label, ends[k] ?? camera.pointAt(50, 76)]);
  }

  // Each label goes to its point, or beside a mark there. It moves a line or two to be clear of all before it, or hides.
  placeLabels(labels) {
    const corner = this.canvas.getBoundingClientRect(), taken = [...document.querySelectorAll(".overlay > *")].map((each) => {
      const { left, top, width, height } = each.getBoundingClientRect();
      return [left - corner.left, top - corner.top, width, height];
    });
    for (const [label] of labels) label.hidden = false;
    const sizes = labels.map(([label]) => [label.offsetWidth, label.offsetHeight]);
    labels.forEach(([label, point, beside], k) => {
      const [x, y] = point ? this.camera.pixelOf(point) : [NaN, NaN], [width, height] = sizes[k];
      const left = 0 <= x && x <= corner.width ? clamp(x - width / 2, 0, corner.width - width) : x - width / 2;
      const box = (beside ? [-1, 1, -2, 2] : [0, 1, -1, 2, -2])
        .map((lines) => [left, y + (lines - 0.5) * height, width, height])
        .find((each) => point && isClear(each, taken));
      label.hidden = !box;
      if (box) taken.push(box), Object.assign(label.style, { left: `${box[0]}px`, top: `${box[1]}px` });
    });
  }
}

const UNIT_SEGMENT = new Float32Array([0, 0, 0, 1, 0, 0]);
