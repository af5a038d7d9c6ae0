// Fills the page from the plan, and keeps the picture and the plots on the slider's time.

const data = { phases: [], burns: [], decisions: [], plumeNote: "", ...JSON.parse(byId("data").textContent, unpack) };
const state = { iteration: undefined, pending: false, beforePrinting: null };

function redraw() {
  if (!state.pending) requestAnimationFrame(frame);
  state.pending = true;
}

function frame() {
  state.pending = false;
  timeline.draw();
  const moment = locate(data.times, timeline.time), nearest = data.nearest[moment.nearest] ?? [], coast = coastAt(data.coast, moment);
  byId("nearest").replaceChildren();
  for (const { distance, pair, tooNear } of nearest) {
    add(byId("nearest"), "div", `${brief(distance)} m between ${pair.join(" and ")}`, { className: tooNear ? "bad" : "" });
  }
  markSpans("phases", data.phases, moment.time);
  markSpans("burns", data.burns, moment.time);
  picture.draw(moment, state.iteration, nearest.flatMap(({ pair, tooNear }) => (tooNear ? pair : [])), coast);
  relativeOrbit?.draw(moment, coast, timeline.span);
  for (const chart of charts) chart.draw(moment, timeline.span);
  address.changed();
}

// On a narrow window the lists are below the picture, which a click on them must bring back into sight.
function goTo(time, span) {
  if (span) timeline.show(span);
  timeline.seek(time);
  document.querySelector("main").scrollIntoView({ block: "nearest" });
}

// Paper has the whole flight and every fault. No frame is drawn between this event and the print.
function preparePrint() {
  state.beforePrinting = { span: timeline.span, closed: [...document.querySelectorAll("details:not([open])")] };
  for (const each of state.beforePrinting.closed) each.open = true;
  timeline.show([0, timeline.duration]);
  frame();
}

function endPrint() {
  for (const each of state.beforePrinting.closed) each.open = false;
  timeline.show(state.beforePrinting.span);
}

const timeline = new Timeline(data, redraw);
fillHeader(data);
fillBinding(data, timeline, goTo);
fillSpans("phases", data.phases, timeline, goTo);
fillSpans("burns", data.burns, timeline, goTo);
fillDecisions(data.decisions, timeline, goTo);
fillAssumptions(data.assumptions);
fillSearch(data, (iteration) => ((state.iteration = iteration), redraw()));
if (data.trouble) fillTrouble(data.trouble, goTo);
byId("plots").hidden = !data.charts.length;
const picture = new Picture(data, redraw), charts = data.charts.map((chart) => new Chart(chart, data, timeline, goTo));
const relativeOrbit = data.coast && timeline.duration ? new RelativeOrbit(data) : null;
const address = new Address(timeline, picture, data.opensAt);
addEventListener("change", redraw);
addEventListener("resize", redraw);
addEventListener("beforeprint", preparePrint);
addEventListener("afterprint", endPrint);
matchMedia("print").addEventListener("change", frame);
address.read();
