// Asks the server for a frame five times a second while the page can be seen, and shows it.
"use strict";
Plots.drawn.then(() => {
  const FRAME_MILLISECONDS = 200;
  const RETRY_MILLISECONDS = 1000;
  const ANSWER_MILLISECONDS = 4000;
  // DDS takes a moment to discover a graph, in which "nothing found" would be a false alarm.
  const DISCOVERY_SECONDS = 3;
  const MOST_EVENTS = 8;
  const MOST_FINDINGS = 20;
  const EVERY_BODY = "*";

  const history = new RecentHistory(tell);
  const figures = new LiveFigures(history);
  const table = new SourceTable(history, act, redraw);
  const observersSeen = new Set();
  let frame = null;
  let firstTime = null;
  let answerTimer = 0;

  async function post(path, request = {}) {
    const answer = await fetch(path, { method: "POST", body: JSON.stringify(request) });
    if (!answer.ok) throw new Error((await answer.json()).message);
    return answer.json();
  }

  async function act(request) {
    const failed = (error) => ({ is_done: false, message: `the server did not take that: ${error.message}` });
    const { is_done, message } = await post("act", request).catch(failed);
    const answer = elementOf("#answer");
    const undo = is_done && ["ban", "trust"].includes(request.action) ? " until you press forget" : "";
    Object.assign(answer, { textContent: message + undo, className: is_done ? "" : "bad", hidden: false });
    clearTimeout(answerTimer);
    answerTimer = setTimeout(() => (answer.hidden = true), ANSWER_MILLISECONDS * (is_done ? 1 : 3));
  }

  function item(head, text, isBad) {
    const found = Object.assign(document.createElement("li"), { className: isBad ? "bad" : "" });
    found.append(head, text);
    return found;
  }

  function tell(text, isBad, age = 0) {
    const time = document.createElement("time");
    const elapsed = frame.demo?.elapsed - age;
    time.textContent = elapsed > 0 ? `${elapsed.toFixed(1)} s` : new Date(Date.now() - 1000 * age).toLocaleTimeString();
    const events = elementOf("#events");
    events.prepend(item(time, text, isBad));
    events.children[MOST_EVENTS]?.remove();
  }

  function showNotice(text) {
    setText("#notice", text);
    elementOf("#notice").hidden = !text;
  }

  function troublesOf({ observers, bodies, demo, unreadable }) {
    if (demo && !(demo.elapsed > 0)) return ["The demo's nodes are starting."];
    const gone = [...observersSeen].filter((name) => !observers.includes(name));
    const quiet = bodies.filter(isQuiet);
    const unheard = observers.filter((name) => !bodies.some((body) => body.observer === name && body.tracks.estimate));
    const hasSettled = frame.time - firstTime > DISCOVERY_SECONDS;
    return [
      gone.length && `${briefList(gone)} has left the ROS graph. It is shown again if it comes back.`,
      quiet.length &&
        `Nothing has been published of ${briefList(quiet.map(nameOf))} for ${Math.round(quiet[0].age)} s: ` +
          "it has left, its observer has stopped, or the clock is paused.",
      hasSettled && unheard.length && `${briefList(unheard)} has no estimate yet. It starts with its first measurement.`,
      unreadable && `${unreadable} messages could not be read, and were left out.`,
    ].filter(Boolean);
  }

  function showHeader({ demo, sources, sources_left_out, domain, discovery, observers }) {
    setText("#title", demo ? `srwo demo ${demo.name}` : "srwo watch");
    setText("#description", demo?.description ?? "");
    const elapsed = demo?.elapsed > 0 ? `${Math.floor(demo.elapsed)} s${demo.duration ? ` of ${demo.duration}` : ""}` : "";
    setText("#clock", demo ? elapsed : `${briefList(observers, 2)}${observers.length ? " in " : ""}domain ${domain}`);
    elementOf("#end").hidden = !demo;
    const blamed = sources.filter((source) => source.is_blamed).map((source) => `${source.label} (${source.reason})`);
    const count = sources.length + sources_left_out;
    const verdict = blamed.length ? `${blamed.length} of ${count} sources distrusted: ${briefList(blamed.sort(), 3)}` : `None of ${count} sources is distrusted`;
    setText("#headline", count ? verdict : "");
    elementOf("#headline").className = blamed.length ? "bad" : "";
    setText("#domain", String(domain));
    setText("#discovery", discovery || "not set");
  }

  function showFindings({ findings, observers }) {
    const list = elementOf("#findings");
    setText("#to-findings", findings.length ? `${findings.length} diagnostic${findings.length > 1 ? "s" : ""}` : "");
    const signature = JSON.stringify(findings);
    if (list.dataset.shown === signature) return;
    list.dataset.shown = signature;
    const items = findings.slice(0, MOST_FINDINGS).map(({ observer, subject, text, is_error }) => {
      const head = document.createElement("b");
      head.textContent = `${observers.length > 1 ? `${observer}, ` : ""}${subject}: `;
      return item(head, text, is_error);
    });
    if (findings.length > MOST_FINDINGS) items.push(item("", `and ${findings.length - MOST_FINDINGS} more, on /diagnostics`));
    list.replaceChildren(...items);
  }

  function redraw() {
    const { bodies } = frame;
    const focus = elementOf("#focus");
    const names = bodies.map((body) => [body.name, nameOf(body)]);
    setOptions(focus, [[EVERY_BODY, `all ${bodies.length}`], ...names], EVERY_BODY);
    elementOf("#focus-choice").hidden = bodies.length < 2;
    const isChosen = (name) => focus.value === EVERY_BODY || focus.value === name;
    const records = history.present().filter(({ source }) => isChosen(source.body));
    figures.show(frame, bodies.filter((body) => isChosen(body.name)), records);
    table.show(records, frame.sources_left_out);
  }

  function take(next) {
    frame = next;
    firstTime ??= frame.time;
    for (const name of frame.observers) observersSeen.add(name);
    const isEmpty = !observersSeen.size && !frame.demo;
    elementOf("#empty").hidden = !isEmpty || frame.time - firstTime < DISCOVERY_SECONDS;
    fold("main", isEmpty);
    showHeader(frame);
    showNotice(troublesOf(frame).join(" "));
    // Once every observer has gone, the last picture stays.
    elementOf("main").classList.toggle("stale", !frame.observers.length);
    if (frame.observers.length) {
      history.add(frame);
      showFindings(frame);
      redraw();
    }
    document.body.dataset.shown = frame.time;
  }

  function showLoss() {
    const ended = "The demo has ended, and its results are in the terminal.";
    const lost = "The server does not answer. This page goes on if srwo watch is started again with the same --port.";
    showNotice(frame?.demo ? ended : lost);
    elementOf("main").classList.add("stale");
    elementOf("#end").hidden = true;
    observersSeen.clear();
    firstTime = null;
  }

  async function poll() {
    const began = performance.now();
    let pause = FRAME_MILLISECONDS;
    try {
      // A hidden tab asks for nothing, and so the server lets go of the observers' topics.
      const next = document.hidden ? null : await post("frame").catch(() => showLoss());
      if (next) take(next);
      if (next === undefined) pause = RETRY_MILLISECONDS;
    } finally {
      setTimeout(poll, Math.max(pause - (performance.now() - began), 30));
    }
  }

  elementOf("#end").onclick = () => act({ action: "end" });
  elementOf("#focus").onchange = () => {
    figures.refit();
    redraw();
  };
  poll();
});
