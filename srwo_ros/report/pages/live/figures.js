// Fills the map and the two charts from the history.
"use strict";
class LiveFigures {
  // The radius of the 95% region, in standard deviations.
  static REGION = Math.sqrt(5.991);
  // Sources that have no place of their own stand in a ring of so many pixels round their robot, if they are few.
  static RING_PIXELS = 17;
  static MOST_IN_RING = 16;
  // Among more robots than this, a ring holds only the sources that are distrusted.
  static MOST_RINGS = 10;
  static MOST_NAMED = 3;
  static LETTER_PIXELS = 7.5;
  static LINE_PIXELS = 14;

  constructor(history) {
    this.history = history;
    const figures = ["#map", "#error .chart", "#state .chart"].map((each) => document.querySelector(each));
    [this.map, this.error, this.state] = figures.map(Plots.figureOf);
    this.stateChoice = Object.assign(document.createElement("select"), { ariaLabel: "the state that is plotted" });
    this.state.element.querySelector("figcaption b").after(this.stateChoice);
    for (const each of [this.map, this.error, this.state]) {
      each.element.addEventListener("change", () => Plots.obeyLegend(each));
    }

    this.isFollowing = true;
    const letGo = () => (this.isFollowing = false);
    Plots.panByDragging(this.map);
    Plots.onDrag(this.map, { move: letGo });
    this.map.stage.addEventListener("wheel", (event) => event.ctrlKey && letGo(), { capture: true, passive: true });
    for (const button of Plots.all("[data-zoom]", this.map.element)) {
      button.onclick = () => {
        letGo();
        Plots.zoomMap(this.map, +button.dataset.zoom);
      };
    }
    this.map.element.querySelector(".fit").onclick = () => this.refit();
    this.tallest = this.map.plot.frame_height;
    this.map.element.querySelector(".plot").style.minHeight = "";
    this.map.plot.properties.inner_width.change.connect(() => this.resize());
    this.map.plot.properties.inner_height.change.connect(() => this.refit());
    this.resize();
  }

  // On a narrow screen the map is square.
  resize() {
    this.map.plot.frame_height = Math.min(this.tallest, this.map.view.frame.bbox.width);
    this.refit();
  }

  refit() {
    this.isFollowing = true;
    this.view = null;
  }

  // `chosen` are the bodies that the user wants to see, and `records` their sources.
  show(frame, chosen, records) {
    const heard = chosen.filter((body) => body.tracks.estimate);
    const faults = records.flatMap(({ source, faults }) => faults.map((span) => ({ name: source.label, ...span })));
    // All the plots over time share this range. It widens in steps while the history is still short.
    const seconds = [0.25, 0.5].map((share) => share * Settings.seconds).find((each) => each > this.history.seconds);
    this.error.plot.x_range.start = -(seconds ?? Settings.seconds);
    elementOf("#shading").hidden = !faults.length;
    this.showMap(frame, heard, records);
    this.showError(heard, faults);
    this.showState(heard, faults);
  }

  samplesOf(body) {
    return this.history.bodies.get(body.name) ?? [];
  }

  showMap(frame, heard, records) {
    const planar = heard.filter((body) => body.region);
    const placed = planar.filter((body) => body.has_pose);
    const bodies = placed.filter((body) => body.frame === placed[0].frame);
    fold("#map-box", heard.length > 0 && !planar.length);
    const absent = planar.filter((body) => !bodies.includes(body));
    const reasons = absent.map((body) => `${nameOf(body)} ${body.has_pose ? `is in the frame ${body.frame}` : "has not been placed yet"}`);
    setText("#off-map", reasons.length ? `Not on the map: ${briefList(reasons)}.` : "");

    const others = [];
    Plots.named(this.map.plot, "series").forEach(({ data_source, tags }, place) => {
      const key = Settings.map[place];
      const paths = bodies.map((body) => (key === "region" ? regionOf(body) : this.pathOf(body, key)));
      const drawn = paths.filter((path) => path.x.length);
      setData(data_source, drawn, ["t", "x", "y"]);
      showEntry(this.map, place, drawn.length > 0);
      if (key !== "region" && !tags.includes("followed")) others.push(...drawn);
    });
    const names = new Set(bodies.map((body) => body.name));
    const sources = records.map((record) => record.source).filter((source) => names.has(source.body));
    const landmarks = frame.landmarks.filter((each) => each.frame === bodies[0]?.frame);
    const marks = landmarks.map(({ name, place: [x, y] }) => ({ name, x, y }));
    this.fill("places", marks, ["name", "x", "y"]);
    const places = sources.filter((each) => each.place).map((each) => each.place);
    others.push({ x: places.map(([x]) => x), y: places.map(([, y]) => y) });
    if (bodies.length) this.follow(others);
    this.showPresent(bodies, sources, marks);
  }

  pathOf(body, key) {
    const path = { t: [], x: [], y: [] };
    for (const { time, body: then } of this.samplesOf(body)) {
      const values = then.tracks[key]?.values;
      // The leap from an unknown start to the first fix is no part of the track.
      if (then.is_placed !== body.is_placed || !Number.isFinite(values?.x) || !Number.isFinite(values?.y)) continue;
      path.t.push(time - this.history.time);
      path.x.push(values.x);
      path.y.push(values.y);
    }
    return path;
  }

  // The view moves only when what it has to show leaves it, or has become much smaller.
  // Each of `others` has the x and y of points that belong in the picture if they are near the tracks.
  follow(others) {
    if (!this.isFollowing) return;
    const more = others.map((data) => ({ data_source: { data } }));
    const wanted = Plots.mapView(this.map, { start: -Settings.seconds, end: 0 }, true, more);
    if (!wanted.every(({ start, end }) => Number.isFinite(end - start))) return;
    const suits = (view, axis) => {
      const { start, end } = wanted[axis];
      const margin = 0.01 * (end - start);
      return view.start <= start + margin && view.end >= end - margin && view.end - view.start < 1.6 * (end - start);
    };
    if (this.view?.every(suits)) return;
    this.view = wanted.map(({ start, end }) => ({ start: start - 0.05 * (end - start), end: end + 0.05 * (end - start) }));
    Plots.showOnMap(this.map, this.view);
  }

  showPresent(bodies, sources, landmarks) {
    const { plot, view } = this.map;
    const ring = (LiveFigures.RING_PIXELS * (plot.x_range.end - plot.x_range.start)) / view.frame.bbox.width;
    const placed = sources.filter((source) => source.place);
    const dots = placed.map(dotOf);
    const blamed = placed.filter((source) => source.is_blamed).map((source) => ({ ...dotOf(source), name: blameOf(source) }));
    if (blamed.length > 3 * LiveFigures.MOST_NAMED) blamed.length = 0;
    const [arrows, labels] = [[], landmarks.length <= 30 ? [...landmarks] : []];
    for (const body of bodies) {
      const { x, y, yaw } = body.tracks.estimate.values;
      // Bokeh's triangle points up.
      const look = Number.isFinite(yaw) ? { marker: "triangle_pin", angle: yaw - Math.PI / 2 } : { marker: "circle", angle: 0 };
      arrows.push({ name: nameOf(body), x, y, ...look });
      const own = sources.filter((source) => source.body === body.name && !source.place);
      const reach = own.length && own.length <= LiveFigures.MOST_IN_RING ? ring * Math.max(1, own.length / 9) : 0;
      for (const [place, source] of reach ? own.entries() : []) {
        if (bodies.length > LiveFigures.MOST_RINGS && !source.is_blamed) continue;
        const angle = Math.PI / 2 + (2 * Math.PI * place) / own.length;
        dots.push(dotOf({ ...source, place: [x + reach * Math.cos(angle), y + reach * Math.sin(angle)] }));
      }
      const clear = bodies.length > LiveFigures.MOST_RINGS ? 0 : reach;
      if (body.name) labels.push({ name: body.name, x: x + 0.5 * clear, y: y + 0.3 * clear });
      const named = own.filter((source) => source.is_blamed).map(blameOf);
      if (named.length > LiveFigures.MOST_NAMED) named.splice(0, Infinity, `${named.length} distrusted`);
      if (named.length) blamed.push({ name: named.join("\n"), x, y: y - reach });
    }
    this.fill("sources", dots, ["name", "x", "y", "weight"]);
    this.fill("bodies", arrows, ["name", "x", "y", "marker", "angle"]);
    this.fill("labels", labels, ["name", "x", "y"]);
    this.fill("blamed", this.keptInView(blamed), ["name", "x", "y"]);
  }

  // Labels of one place become one, and one that would be cut off moves in from the edge.
  keptInView(labels) {
    const { x_range, y_range } = this.map.plot;
    const metres = (x_range.end - x_range.start) / this.map.view.frame.bbox.width;
    const within = (value, least, most) => Math.min(Math.max(value, least), most);
    const byPlace = new Map();
    for (const { name, x, y } of labels) {
      const key = `${x} ${y}`;
      byPlace.set(key, { x, y, lines: [...(byPlace.get(key)?.lines ?? []), ...name.split("\n")] });
    }
    return [...byPlace.values()].map(({ x, y, lines }) => {
      const halfWidth = (metres * LiveFigures.LETTER_PIXELS * Math.max(...lines.map((line) => line.length))) / 2;
      const height = metres * LiveFigures.LINE_PIXELS * (lines.length + 1);
      const place = { x: within(x, x_range.start + halfWidth, x_range.end - halfWidth), y: within(y, y_range.start + height, y_range.end) };
      return { name: lines.join("\n"), ...(this.isFollowing ? place : { x, y }) };
    });
  }

  fill(name, rows, columns) {
    setData(Plots.named(this.map.plot, name)[0].data_source, rows, columns);
  }

  // For several bodies it is the root mean square of their errors.
  showError(bodies, faults) {
    const counts = (now) => (then) => !now.region || (now.has_pose && then.body.is_placed === now.is_placed);
    const samples = bodies.flatMap((body) => this.samplesOf(body).filter(counts(body)));
    const lines = Settings.error.map((key) => {
      const squares = new Map();
      for (const { time, body } of samples) {
        const error = body.tracks[key]?.error;
        if (!Number.isFinite(error)) continue;
        const [sum, count] = squares.get(time) ?? [0, 0];
        squares.set(time, [sum + error * error, count + 1]);
      }
      return [...squares].sort(([a], [b]) => a - b).map(([time, [sum, count]]) => [time, Math.sqrt(sum / count)]);
    });
    fold("#error", !lines.some((line) => line.length));
    const title = bodies.length > 1 ? `RMS error of ${bodies.length}` : "error";
    setText("#error figcaption b", title);
    this.showChart(this.error, lines, faults, bodies.some((body) => body.region) ? " m" : "");
    this.error.plot.y_range.start = 0;
  }

  showState(bodies, faults) {
    fold("#state", bodies.length !== 1);
    if (bodies.length !== 1) return;
    const [body] = bodies;
    const names = Object.keys(body.tracks.estimate.values);
    // The map has x and y already.
    setOptions(this.stateChoice, names.map((name) => [name, name]), (body.region && names[2]) || names[0]);
    const lines = Settings.state.map((key) => {
      const points = this.samplesOf(body).map((each) => [each.time, each.body.tracks[key]?.values[this.stateChoice.value]]);
      return points.filter(([, value]) => Number.isFinite(value));
    });
    this.showChart(this.state, lines, faults, "");
  }

  // Each line is a list of [time, value]. The spans of the `faults` are shaded.
  showChart(chart, lines, faults, unit) {
    const now = this.history.time;
    Plots.named(chart.plot, "series").forEach(({ data_source }, place) => {
      const line = lines[place];
      setData(data_source, line.map(([time, y]) => ({ x: time - now, y })), ["x", "y"]);
      showEntry(chart, place, line.length > 0);
      setText(chart.outputs[place], line.length ? legible(line.at(-1)[1]) + unit : "");
    });
    const spans = merged(faults).map(({ start, end }) => ({ start: start - now, end: end - now }));
    setData(Plots.named(chart.plot, "shading")[0].data_source, spans, ["start", "end"]);
    Plots.fitChart(chart, chart.plot.x_range);
  }
}

// A fixed number of decimals keeps a legend still while its figures change.
function legible(value) {
  return value.toFixed(Math.abs(value) < 100 ? 2 : 0);
}

function regionOf({ region: [xx, xy, yy], tracks }) {
  const { x, y } = tracks.estimate.values;
  // The Cholesky factor of the covariance turns a circle into its ellipse.
  const a = Math.sqrt(Math.max(xx, 1e-12));
  const [b, c] = [xy / a, Math.sqrt(Math.max(yy - (xy * xy) / (a * a), 0))];
  const angles = Array.from({ length: 33 }, (_, step) => (step * Math.PI) / 16);
  return {
    t: angles.map(() => 0),
    x: angles.map((angle) => x + LiveFigures.REGION * a * Math.cos(angle)),
    y: angles.map((angle) => y + LiveFigures.REGION * (b * Math.cos(angle) + c * Math.sin(angle))),
  };
}

function dotOf({ label, place: [x, y], weight, status }) {
  return { name: label, x, y, weight: status === "silent" ? RecentHistory.UNHEARD : 100 * weight };
}

// The times in which any of some spans lasts.
function merged(spans) {
  const found = [];
  for (const { start, end } of spans.toSorted((a, b) => a.start - b.start)) {
    const last = found.at(-1);
    if (last && start <= last.end) last.end = Math.max(last.end, end);
    else found.push({ start, end });
  }
  return found;
}

// A legend lists only what there is to draw.
function showEntry({ element }, place, isShown) {
  Plots.all("figcaption label", element)[place].hidden = !isShown;
}
