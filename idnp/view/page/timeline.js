// The time that the page shows, and the span of time that the slider and the plots cover.

const SHORTEST_SPAN = 0.01; // s

class Timeline {
  constructor({ times, burns, phases }, changed) {
    const duration = times.at(-1);
    const marks = [...burns, ...phases].flatMap(({ span }) => span).sort((a, b) => a - b);
    Object.assign(this, { times, duration, marks, changed, time: 0, span: [0, duration], playedAt: null });
    const slider = byId("time");
    slider.oninput = () => this.seek(slider.valueAsNumber);
    slider.onkeydown = (event) => {
      const way = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (way) event.preventDefault(), this.step(way * (event.shiftKey ? 10 : 1));
    };
    addEventListener("keydown", (event) => this.press(event));
    byId("play").onclick = () => this.play(this.playedAt === null);
    byId("zoom-in").onclick = () => this.zoom(1 / 3);
    byId("zoom-out").onclick = () => this.zoom(3);
    byId("zoom-all").onclick = () => this.show([0, duration]);
    const brisk = roundStep(Math.max(duration / 10, 1));
    for (const speed of [...new Set([0.2, 1, brisk / 25, brisk / 5, brisk, 5 * brisk])].filter((each) => each >= 0.2).sort((a, b) => a - b)) {
      add(byId("speed"), "option", `${speed} ×`, { value: speed, selected: speed === brisk });
    }
    byId("player").hidden = duration === 0;
  }

  get length() {
    return this.span[1] - this.span[0];
  }

  get isWhole() {
    return this.length >= this.duration;
  }

  // With as many decimals as a fine step needs.
  clockOf(time, length = this.duration) {
    return time.toFixed(clamp(Math.ceil(Math.log10(300 / length)), 1, 5));
  }

  // The span follows the time, so that the cursor is never out of sight.
  seek(time) {
    this.time = clamp(time, 0, this.duration);
    if (this.time < this.span[0] || this.time > this.span[1]) this.show([this.time - this.length / 2, this.time + this.length / 2]);
    this.changed();
  }

  show([first, last]) {
    const length = Math.min(Math.max(last - first, SHORTEST_SPAN), this.duration), begin = clamp(first, 0, this.duration - length);
    this.span = [begin, begin + length];
    this.time = clamp(this.time, ...this.span);
    this.changed();
  }

  // The time `about` keeps its place on the screen.
  zoom(factor, about = this.time) {
    const allowed = Math.max(factor, SHORTEST_SPAN / this.length);
    this.show(this.span.map((end) => about + (end - about) * allowed));
  }

  // A step is a round length, and about a thousandth of the span.
  step(count) {
    const size = roundStep(this.length / 1000);
    this.seek((Math.round(this.time / size) + count) * size);
  }

  press(event) {
    if (event.ctrlKey || event.metaKey || event.altKey || event.target.tagName === "SELECT" || !this.duration) return;
    const action = {
      ",": () => this.step(-1),
      ".": () => this.step(1),
      "[": () => this.seek(this.marks.findLast((mark) => mark < this.time - 1e-6) ?? 0),
      "]": () => this.seek(this.marks.find((mark) => mark > this.time + 1e-6) ?? this.duration),
      z: () => this.zoom(1 / 3),
      x: () => this.zoom(3),
      a: () => this.show([0, this.duration]),
    }[event.key];
    if (action) event.preventDefault(), action();
  }

  play(on) {
    this.playedAt = on ? performance.now() : null;
    byId("play").textContent = on ? "Pause" : "Play";
    this.seek(on && this.time === this.duration ? 0 : this.time);
  }

  // Lets the time run on if it is playing, and sets the controls.
  draw() {
    if (this.playedAt !== null) {
      this.seek(this.time + ((performance.now() - this.playedAt) / 1000) * byId("speed").value);
      this.play(this.time < this.duration);
    }
    Object.assign(byId("time"), { min: this.span[0], max: this.span[1], value: this.time });
    byId("clock").textContent = `${this.clockOf(this.time, this.length)} of ${brief(this.duration)} s`;
    byId("zoom-out").disabled = byId("zoom-all").disabled = this.isWhole;
    byId("span").textContent = this.isWhole ? "" : `${this.span.map((end) => this.clockOf(end, 10 * this.length)).join(" to ")} s`;
  }
}
