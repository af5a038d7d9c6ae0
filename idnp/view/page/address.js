// The address holds the whole view, so that it is a link to it: FILE.html#t=12.5&span=10,20&ride=client&camera=...

const ADDRESS_EVERY = 400; // ms: browsers refuse to change the address much more often

class Address {
  constructor(timeline, picture, opensAt) {
    Object.assign(this, { timeline, picture, opensAt, timer: null });
    // After Back, a browser may restore the controls as they were and not as the address has them.
    addEventListener("pageshow", () => this.read());
    addEventListener("hashchange", () => this.read());
    addEventListener("pagehide", () => this.timer && this.write());
  }

  changed() {
    this.timer ??= setTimeout(() => this.write(), ADDRESS_EVERY);
  }

  write() {
    const { timeline, picture } = this, short = (value) => Number(value.toPrecision(7));
    const parts = [`t=${Number(timeline.time.toFixed(4))}`];
    if (!timeline.isWhole) parts.push(`span=${timeline.span.map((end) => Number(end.toFixed(4)))}`);
    if (picture.body) parts.push(`ride=${encodeURIComponent(picture.body.name)}`);
    if (byId("follow").checked) parts.push("follow=1");
    if (!picture.camera.isHome) parts.push(`camera=${picture.camera.setting.map(short)}`);
    clearTimeout(this.timer);
    this.timer = null;
    history.replaceState(null, "", `#${parts.join("&")}`);
  }

  // What is missing or makes no sense is as it is when the page opens.
  read() {
    const { timeline, picture } = this, given = new URLSearchParams(location.hash.slice(1));
    function numbers(key, count) {
      const values = (given.get(key) ?? "").split(",").map(Number.parseFloat);
      return values.length === count && values.every(Number.isFinite) ? values : null;
    }
    timeline.show(numbers("span", 2) ?? [0, timeline.duration]);
    timeline.seek(numbers("t", 1)?.[0] ?? this.opensAt);
    byId("follow").checked = given.has("follow");
    picture.ride(picture.data.rides.find(({ name }) => name === given.get("ride")));
    const camera = numbers("camera", 7);
    if (camera) picture.camera.setting = camera;
  }
}
