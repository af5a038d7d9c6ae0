// Shaded triangles, lines and dots, in WebGL 2 without perspective.

const PLACE = `#version 300 es
uniform mat4 toView; uniform vec3 toScreen;
`;
const PAINT = `#version 300 es
precision highp float; uniform vec4 colour; out vec4 painted;
`;
const SOLID_SHADERS = [
  `${PLACE} layout(location = 0) in vec3 corner; out vec3 seen;
  void main() { seen = (toView * vec4(corner, 1)).xyz; gl_Position = vec4(seen * toScreen, 1); }`,
  `${PAINT} in vec3 seen;
  void main() {
    vec3 normal = normalize(cross(normalize(dFdx(seen)), normalize(dFdy(seen))));
    float light = 0.38 + 0.3 * normal.z + 0.45 * max(dot(normal, vec3(-0.4, 0.75, 0.53)), 0.0);
    painted = vec4(colour.rgb * light, colour.a);
  }`,
];
// Gas: brightest at the apex of a cone, and where the eye looks through most of it. It is to be seen to its very end.
const GLOW_SHADERS = [
  `${PLACE} layout(location = 0) in vec3 corner; out vec3 seen; out float along;
  void main() { seen = (toView * vec4(corner, 1)).xyz; along = length(corner); gl_Position = vec4(seen * toScreen, 1); }`,
  `${PAINT} in vec3 seen; in float along;
  void main() {
    float depth = abs(normalize(cross(normalize(dFdx(seen)), normalize(dFdy(seen)))).z), left = max(1.0 - along, 0.0);
    vec3 heat = mix(colour.rgb, vec3(1), pow(left, 10.0));
    painted = vec4(heat, colour.a * (0.22 + 0.78 * pow(left, 2.2)) * (0.35 + 0.65 * depth * depth));
  }`,
];
// WebGL's own lines are one pixel wide, so each segment is a rounded strip. A dot is a segment of no length.
const LINE_SHADERS = [
  `${PLACE} uniform vec2 halfScreen; uniform float radius;
  layout(location = 0) in vec3 from; layout(location = 1) in vec3 to; out vec2 offset; flat out vec2 size;
  void main() {
    vec3 a = (toView * vec4(from, 1)).xyz * toScreen, b = (toView * vec4(to, 1)).xyz * toScreen;
    vec2 span = (b.xy - a.xy) * halfScreen, along = length(span) > 1e-3 ? normalize(span) : vec2(1, 0);
    vec2 corner = vec2(gl_VertexID & 2, 2 * (gl_VertexID & 1)) - 1.0, pad = corner * (radius + 1.0);
    vec3 end = corner.x < 0.0 ? a : b;
    size = vec2(length(span) / 2.0, radius);
    offset = pad + vec2(corner.x * size.x, 0);
    gl_Position = vec4(end.xy + (pad.x * along + pad.y * vec2(-along.y, along.x)) / halfScreen, end.z, 1);
  }`,
  `${PAINT} in vec2 offset; flat in vec2 size;
  void main() {
    float away = length(vec2(max(abs(offset.x) - size.x, 0.0), offset.y));
    painted = vec4(colour.rgb, colour.a * clamp(size.y + 0.5 - away, 0.0, 1.0));
  }`,
];

class Renderer {
  constructor(gl) {
    this.gl = gl;
    const shaders = [SOLID_SHADERS, GLOW_SHADERS, LINE_SHADERS];
    [this.solidProgram, this.glowProgram, this.lineProgram] = shaders.map((sources) => this.link(sources));
    this.buffers = new WeakMap();
    gl.enable(gl.BLEND);
    gl.blendFuncSeparate(gl.SRC_ALPHA, gl.ONE_MINUS_SRC_ALPHA, gl.ZERO, gl.ONE);
    gl.enable(gl.DEPTH_TEST);
    gl.enable(gl.POLYGON_OFFSET_FILL); // so that a solid does not hide its own edges
    gl.polygonOffset(1, 1);
    gl.enableVertexAttribArray(0);
  }

  link(sources) {
    const gl = this.gl, program = gl.createProgram();
    [gl.VERTEX_SHADER, gl.FRAGMENT_SHADER].forEach((kind, k) => {
      const shader = gl.createShader(kind);
      gl.shaderSource(shader, sources[k]);
      gl.compileShader(shader);
      gl.attachShader(program, shader);
    });
    gl.linkProgram(program);
    if (!gl.getProgramParameter(program, gl.LINK_STATUS)) throw new Error(gl.getProgramInfoLog(program));
    const names = ["toView", "toScreen", "colour", "halfScreen", "radius"];
    return { program, ...Object.fromEntries(names.map((name) => [name, gl.getUniformLocation(program, name)])) };
  }

  begin(view, scale, background) {
    const gl = this.gl;
    Object.assign(this, { view, scale });
    gl.viewport(0, 0, gl.drawingBufferWidth, gl.drawingBufferHeight);
    gl.depthMask(true);
    gl.clearColor(...background);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
  }

  // Only what is opaque hides things, so that must be drawn first.
  solid(mesh, pose, colour, program = this.solidProgram) {
    const gl = this.gl;
    this.use(program, mesh.vertices, pose, colour);
    this.bind(gl.ELEMENT_ARRAY_BUFFER, mesh.faces);
    gl.depthMask(colour[3] === 1 && program === this.solidProgram);
    gl.vertexAttribPointer(0, 3, gl.FLOAT, false, 0, 0);
    gl.vertexAttribDivisor(0, 0);
    gl.disableVertexAttribArray(1);
    gl.drawElements(gl.TRIANGLES, mesh.faces.length, gl.UNSIGNED_INT, 0);
  }

  glow(mesh, pose, colour) {
    this.solid(mesh, pose, colour, this.glowProgram);
  }

  // `joined` is "pairs", "path" or "dots". `width` is in CSS pixels.
  lines(points, joined, pose, colour, width, count = points.length / 3) {
    const gl = this.gl, program = this.lineProgram;
    const [stride, second, segments] = { pairs: [24, 12, count / 2], path: [12, 12, count - 1], dots: [12, 0, count] }[joined];
    if (segments < 1) return;
    this.use(program, points, pose, colour);
    gl.depthMask(false);
    gl.uniform2f(program.halfScreen, gl.drawingBufferWidth / 2, gl.drawingBufferHeight / 2);
    gl.uniform1f(program.radius, (width * devicePixelRatio) / 2);
    gl.enableVertexAttribArray(1);
    [0, second].forEach((start, location) => {
      gl.vertexAttribPointer(location, 3, gl.FLOAT, false, stride, start);
      gl.vertexAttribDivisor(location, 1);
    });
    gl.drawArraysInstanced(gl.TRIANGLE_STRIP, 0, 4, segments);
  }

  use(program, points, pose, colour) {
    const gl = this.gl;
    gl.useProgram(program.program);
    gl.uniformMatrix4fv(program.toView, false, product(this.view, pose));
    gl.uniform3fv(program.toScreen, this.scale);
    gl.uniform4fv(program.colour, colour);
    this.bind(gl.ARRAY_BUFFER, points);
  }

  bind(target, values) {
    const gl = this.gl, known = this.buffers.has(values);
    if (!known) this.buffers.set(values, gl.createBuffer());
    gl.bindBuffer(target, this.buffers.get(values));
    if (!known) gl.bufferData(target, values, gl.STATIC_DRAW);
  }
}
