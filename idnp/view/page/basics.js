// Elements, numbers and poses. Matrices are 4 x 4, column by column.

const byId = (id) => document.getElementById(id);

// Text only ever enters the page as text nodes, so that a name in a user's file is never read as markup.
function add(parent, tag, text = "", properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text }, properties));
}

function unpack(_key, value) {
  if (value?.base64 === undefined) return value;
  const text = atob(value.base64), bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  return new (value.whole ? Uint32Array : Float32Array)(bytes.buffer);
}

function fitToScreen(canvas) {
  const width = Math.round(canvas.clientWidth * devicePixelRatio), height = Math.round(canvas.clientHeight * devicePixelRatio);
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
}

const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const dot = (a, b) => a.reduce((sum, value, k) => sum + value * b[k], 0);
const moved = (point, direction, length) => point.map((value, k) => value + length * direction[k]);
const rowOf = (table, width, index) => [...table.subarray(width * index, width * (index + 1))];

// A canvas's pen, cleared and in CSS pixels.
function freshPen(canvas) {
  const pen = canvas.getContext("2d");
  fitToScreen(canvas);
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, canvas.clientWidth, canvas.clientHeight);
  return Object.assign(pen, { font: "10px Inter, system-ui, sans-serif" });
}

// No digit before the point is lost.
function brief(value, digits = 3) {
  if (!Number.isFinite(value)) return "–";
  const rounded = Math.abs(value) >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits));
  return Math.abs(value) < 1e-9 ? "0" : Math.abs(value) < 1e-4 ? value.toExponential(1) : String(rounded);
}

const spanOf = (values) => [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];

// The greatest of 1, 2 and 5 times a power of ten that is at most `length`.
function roundStep(length) {
  const power = 10 ** Math.floor(Math.log10(length));
  return power * ([5, 2].find((factor) => factor * power <= length) ?? 1);
}

// Where `time` falls among the sampled `times`: two neighbours, and the share of the way between them.
function locate(times, time) {
  const later = times.findIndex((sample) => sample > time);
  const next = later < 0 ? times.length - 1 : later, last = later < 0 ? next : Math.max(next - 1, 0);
  const share = next === last ? 0 : (time - times[last]) / (times[next] - times[last]);
  return { time, last, next, share, nearest: share < 0.5 ? last : next };
}

function between(table, width, { last, next, share }) {
  if (share === 0 || share === 1) return rowOf(table, width, share ? next : last); // its neighbour may have no value
  return moved(rowOf(table, width, last).map((value) => value * (1 - share)), rowOf(table, width, next), share);
}

// A track's rows are a position and a quaternion (x, y, z, w), whose sign never jumps from one row to the next.
function poseOn(track, moment) {
  const [px, py, pz, x, y, z, w] = between(track, 7, moment), s = 2 / (x * x + y * y + z * z + w * w);
  return [
    1 - s * (y * y + z * z), s * (x * y + z * w), s * (x * z - y * w), 0,
    s * (x * y - z * w), 1 - s * (x * x + z * z), s * (y * z + x * w), 0,
    s * (x * z + y * w), s * (y * z - x * w), 1 - s * (x * x + y * y), 0,
    px, py, pz, 1,
  ];
}

const IDENTITY = [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1];

function product(a, b) {
  return IDENTITY.map((_, k) => {
    const row = k % 4, column = k - row;
    return a[row] * b[column] + a[row + 4] * b[column + 1] + a[row + 8] * b[column + 2] + a[row + 12] * b[column + 3];
  });
}

const placed = (pose, point) => [0, 1, 2].map((k) => pose[12 + k] + dot(point, [pose[k], pose[4 + k], pose[8 + k]]));

// Of a pose that does not scale.
function inverse(pose) {
  const axes = [0, 4, 8].map((k) => pose.slice(k, k + 3));
  return [...[0, 1, 2].flatMap((k) => [...axes.map((axis) => axis[k]), 0]), ...axes.map((axis) => -dot(axis, pose.slice(12, 15))), 1];
}

// Whether a box [left, top, width, height] overlaps none of the others.
const isClear = ([x, y, width, height], boxes) =>
  boxes.every(([left, top, w, h]) => x + width <= left || left + w <= x || y + height <= top + 0.01 || top + h <= y + 0.01);
