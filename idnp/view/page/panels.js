// The header and the lists beside the picture. `goTo(time, span)` is what a click on a row does.

const FEW = 3; // faults of one kind that are shown without a click

function fillHeader(data) {
  document.title = byId("title").textContent = data.title;
  Object.assign(byId("status"), { textContent: data.status, className: data.good ? "good" : "" });
  for (const [name, value] of data.figures) {
    const figure = add(byId("figures"), "div");
    add(figure, "dt", name);
    add(figure, "dd", value);
  }
}

function fillTrouble({ heading, paragraphs, groups }, goTo) {
  const section = Object.assign(byId("trouble"), { hidden: false });
  add(section, "h2", heading);
  for (const text of paragraphs) add(section, "p", text);
  for (const { title, count, faults } of groups) {
    const group = add(section, "div", "", { className: "faults" }), shown = count <= FEW ? count : 1;
    const list = (parent, some) => some.forEach(({ time, message }) => add(parent, "button", message, { onclick: () => goTo(time) }));
    add(group, "h3", count > 1 ? `${title} (${count})` : title);
    list(group, faults.slice(0, shown));
    if (count > shown) {
      const more = add(group, "details");
      add(more, "summary", `${count - shown} more of this kind${count > faults.length ? `, of which ${faults.length - shown} are listed` : ""}`);
      list(more, faults.slice(shown));
    }
  }
}

function fillBinding({ binding, plumeNote }, timeline, goTo) {
  for (const { rule, value, limit, time, broken } of binding) {
    const button = add(byId("rules"), "button", "", { className: broken ? "bad" : "", onclick: () => goTo(time) });
    for (const text of [rule.replace(/^the /, ""), value, limit, `${timeline.clockOf(time)} s`]) add(button, "span", text);
  }
  byId("plume-note").textContent = plumeNote;
  byId("binding").hidden = !binding.length;
}

// Phases or burns. A click on one zooms in on it, and a click on one of its margins goes to where that is least.
function fillSpans(id, rows, timeline, goTo) {
  for (const { name, span: [first, last], fuel, notes, margins, share } of rows) {
    const row = add(byId(id), "div", "", { className: "span" }), pad = (last - first) / 10;
    const head = add(row, "button", "", { onclick: () => goTo(first, [first - pad, last + pad]) });
    add(head, "b", name);
    add(head, "span", `${timeline.clockOf(first)} to ${timeline.clockOf(last)} s`);
    add(head, "span", fuel);
    if (share !== undefined) add(row, "div", "", { className: "share", style: `width: ${100 * share}%` });
    add(row, "small", notes);
    const least = add(row, "div", "", { className: "margins" });
    for (const { name, rule, value, limit, time, broken } of margins) {
      add(least, "button", `${name} ${value}`, { className: broken ? "bad" : "", title: `${rule}, ${limit}`, onclick: () => goTo(time) });
    }
  }
  byId(id).parentElement.hidden = !rows.length;
}

function markSpans(id, rows, time) {
  const now = rows.findLastIndex(({ span: [first, last] }) => first <= time && time <= last);
  [...byId(id).children].forEach((row, k) => row.firstChild.setAttribute("aria-pressed", k === now));
}

function fillDecisions(decisions, timeline, goTo) {
  for (const { time, action, reason } of decisions) {
    const button = add(byId("decisions"), "button", "", { onclick: () => goTo(time) });
    add(button, "b", `${timeline.clockOf(time)} s`);
    button.append(action);
    add(button, "small", reason);
  }
  byId("decisions").parentElement.hidden = !decisions.length;
}

function fillAssumptions(assumptions) {
  for (const [name, text] of assumptions) add(byId("assumptions"), "dt", name), add(byId("assumptions"), "dd", text);
}

function fillSearch(data, selected) {
  let chosen = null;
  const buttons = data.iterations.map(({ outcome, summary }, k) => {
    const button = add(byId("iterations"), "button", "", { onclick: () => select(chosen === k ? null : k) });
    add(button, "b", String(k + 1));
    button.append(outcome);
    add(button, "small", summary);
    return button;
  });
  function select(iteration) {
    chosen = iteration;
    buttons.forEach((button, k) => button.setAttribute("aria-pressed", k === iteration));
    selected(data.iterations[iteration]);
  }
  select(buttons.length && !(data.good && (data.rides.length || data.phases.length > 1)) ? buttons.length - 1 : null);
  byId("iterations").scrollTop = byId("iterations").scrollHeight;
  byId("search").hidden = !buttons.length;
}
