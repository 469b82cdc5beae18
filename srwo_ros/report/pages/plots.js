// Ties a page's plots to one time and one cursor. It knows the figures of parts.html, and nothing else of the page.
// Names from a recording are only ever set as text.
"use strict";
const Plots = (() => {
  // A pointer that has moved by fewer pixels was clicked, and not dragged.
  const DRAG_PIXELS = 8;

  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  const named = (plot, name) => plot.renderers.filter((each) => each.name === name);
  const brief = (value) => String(Number(Math.abs(value) < 1000 ? value.toPrecision(4) : value.toFixed(2)));

  // The first of some sorted numbers that is not below this one.
  function bisect(sorted, value) {
    let [low, high] = [0, sorted.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      [low, high] = sorted[middle] < value ? [middle + 1, high] : [low, middle];
    }
    return low;
  }

  function nearest(sorted, value) {
    const at = Math.min(bisect(sorted, value), sorted.length - 1);
    return at > 0 && value - sorted[at - 1] < sorted[at] - value ? at - 1 : at;
  }

  function widen(span, values, from = 0, to = values.length) {
    for (let at = from; at < to; at++) {
      span[0] = Math.min(span[0], values[at]);
      span[1] = Math.max(span[1], values[at]);
    }
  }

  function figureOf(element) {
    const view = Bokeh.index.get_one_by_id(element.querySelector(".plot").dataset.rootId);
    const stage = element.querySelector(".stage");
    const valuesAt = (event) => {
      const box = view.el.getBoundingClientRect();
      return [view.frame.x_scale.invert(event.clientX - box.left), view.frame.y_scale.invert(event.clientY - box.top)];
    };
    const onPoint = (act) => {
      for (const kind of ["pointermove", "pointerdown"]) stage.addEventListener(kind, (event) => act(...valuesAt(event)), true);
    };
    return { element, stage, view, plot: view.model, valuesAt, onPoint, outputs: all("output", element) };
  }

  // The same for a mouse and a finger. Which of a finger's drags scroll the page instead is up to the style sheet.
  function onDrag({ stage }, { move, end = () => {} }) {
    let first = null;
    let last = null;
    stage.addEventListener("pointerdown", (event) => {
      first = event.isPrimary && event.button === 0 ? event : null;
      last = null;
    }, true);
    addEventListener("pointermove", (event) => {
      if (event.pointerId !== first?.pointerId) return;
      if (!last && Math.hypot(event.clientX - first.clientX, event.clientY - first.clientY) < DRAG_PIXELS) return;
      move({ first, previous: last ?? first, last: event });
      last = event;
    }, true);
    for (const kind of ["pointerup", "pointercancel"]) {
      addEventListener(kind, () => {
        if (first && last) end({ first, last, isCancelled: kind === "pointercancel" });
        first = null;
      }, true);
    }
  }

  // Calls `select` with the middle and the length of the time that is dragged over.
  function selectByDragging(figure, select) {
    const { style } = figure.stage.querySelector(".selection");
    onDrag(figure, {
      move({ first, last }) {
        style.left = `${Math.min(first.clientX, last.clientX) - figure.stage.getBoundingClientRect().left}px`;
        style.width = `${Math.abs(last.clientX - first.clientX)}px`;
        style.display = "block";
      },
      end({ first, last, isCancelled }) {
        style.display = "none";
        if (isCancelled || Math.abs(last.clientX - first.clientX) < DRAG_PIXELS) return;
        const [[from], [to]] = [figure.valuesAt(first), figure.valuesAt(last)];
        select((from + to) / 2, Math.abs(to - from));
      },
    });
  }

  // The legend decides what is drawn. A browser restores its boxes after Back, and sends no event for that.
  function obeyLegend({ element, plot }) {
    const boxes = all("figcaption input", element);
    named(plot, "series").forEach((series, place) => {
      const withBand = plot.renderers.filter((each) => each.data_source === series.data_source);
      for (const each of withBand) each.visible = boxes[place].checked;
    });
  }

  function fitChart({ plot }, { start, end }) {
    const span = [Infinity, -Infinity];
    let band = 0;
    for (const series of named(plot, "series").filter((each) => each.visible)) {
      const { x, y, low } = series.data_source.data;
      const [from, to] = [Math.max(bisect(x, start) - 1, 0), Math.min(bisect(x, end) + 1, x.length)];
      widen(span, y, from, to);
      // An unknown start has a band that would dwarf the rest.
      if (low && to > from) band = y[(from + to) >> 1] - low[(from + to) >> 1];
    }
    const size = span[1] - span[0];
    const margin = 0.08 * size + Math.min(band, 10 * size) || 0.01 * Math.abs(span[0]) || 1;
    if (size >= 0) plot.y_range.setv({ start: span[0] - margin, end: span[1] + margin });
  }

  function readChart({ plot, outputs }, now, reach) {
    named(plot, "series").forEach(({ data_source: { data } }, place) => {
      const at = nearest(data.x, now);
      outputs[place].textContent = Math.abs(data.x[at] - now) <= reach ? `${brief(data.y[at])} ${outputs[place].dataset.unit}` : "";
    });
  }

  function readWeight({ plot, outputs }, now, height) {
    const { data_source, glyph } = named(plot, "weights")[0];
    const [image, names, row] = [data_source.data.image[0], plot.tags, Math.floor(height)];
    const [rows, columns] = image.shape;
    const column = Math.floor((now / glyph.dw.value) * columns);
    const weight = image[row * (rows / names.length) * columns + column];
    const isWithin = weight !== undefined && column >= 0 && column < columns;
    outputs[0].textContent = isWithin ? `${names.at(-1 - row)}: ${weight > 100 ? "not heard" : `weight ${weight / 100}`}` : "";
  }

  function tracksOn({ plot }) {
    const sources = plot.renderers.filter((each) => each.tags.includes("followed")).map((each) => each.data_source.data);
    return sources.flatMap(({ t, x, y }) => t.map((times, place) => ({ t: times, x: x[place], y: y[place] })));
  }

  // The ranges that show the tracks in this time, and those of some `more` points that lie near them.
  function mapView(map, { start, end }, isWhole, more = []) {
    const spans = { x: [Infinity, -Infinity], y: [Infinity, -Infinity] };
    for (const track of tracksOn(map)) {
      const [from, to] = [Math.max(bisect(track.t, start) - 1, 0), Math.min(bisect(track.t, end) + 1, track.t.length)];
      for (const axis of "xy") widen(spans[axis], track[axis], from, to);
    }
    const size = Math.max(spans.x[1] - spans.x[0], spans.y[1] - spans.y[0]);
    const centre = { x: (spans.x[0] + spans.x[1]) / 2, y: (spans.y[0] + spans.y[1]) / 2 };
    // Landmarks and what lying sources read belong in the picture, unless they would dwarf the track.
    const points = named(map.plot, "series").filter((each) => each.visible && each.glyph.type === "Scatter");
    for (const { name, data_source: { data } } of isWhole ? [...named(map.plot, "places"), ...points, ...more] : []) {
      const reach = (name === "places" ? 3 : 1) * (size + 1);
      for (let at = 0; at < data.x.length; at++) {
        if (Math.hypot(data.x[at] - centre.x, data.y[at] - centre.y) > reach) continue;
        for (const axis of "xy") widen(spans[axis], data[axis], at, at + 1);
      }
    }
    const pixels = { x: map.view.frame.bbox.width, y: map.view.frame.bbox.height };
    const metres = 1.2 * Math.max(...[..."xy"].map((axis) => Math.max(spans[axis][1] - spans[axis][0], 0.5) / pixels[axis]));
    return [..."xy"].map((axis) => {
      const [middle, half] = [(spans[axis][0] + spans[axis][1]) / 2, (metres * pixels[axis]) / 2];
      return { start: middle - half, end: middle + half };
    });
  }

  function showOnMap({ plot }, [across, up]) {
    plot.x_range.setv(across);
    plot.y_range.setv(up);
  }

  function markMap(map, now) {
    const tracks = tracksOn(map).filter(({ t }) => t[0] - 1 <= now && now <= t.at(-1) + 1);
    const [x, y] = [..."xy"].map((axis) => tracks.map((track) => track[axis][nearest(track.t, now)]));
    named(map.plot, "cursor")[0].data_source.data = { x, y };
    document.getElementById("place").textContent = `${now.toFixed(1)} s${x.length === 1 ? `: x ${brief(x[0])} m, y ${brief(y[0])} m` : ""}`;
  }

  // When the track was nearest to a place, within the time that is shown.
  function timeAt(map, { start, end }, placeX, placeY) {
    let [least, found] = [Infinity, start];
    for (const { t, x, y } of tracksOn(map)) {
      for (let at = bisect(t, start); t[at] <= end; at++) {
        const distance = Math.hypot(x[at] - placeX, y[at] - placeY);
        if (distance < least) [least, found] = [distance, t[at]];
      }
    }
    return found;
  }

  function zoomMap({ plot }, factor) {
    for (const range of [plot.x_range, plot.y_range]) {
      const [middle, half] = [(range.start + range.end) / 2, (factor * (range.end - range.start)) / 2];
      range.setv({ start: middle - half, end: middle + half });
    }
  }

  function panByDragging(map) {
    onDrag(map, {
      move({ previous, last }) {
        const [from, to] = [map.valuesAt(previous), map.valuesAt(last)];
        [map.plot.x_range, map.plot.y_range].forEach((range, axis) => {
          const shift = from[axis] - to[axis];
          range.setv({ start: range.start + shift, end: range.end + shift });
        });
      },
    });
  }

  // Calls `act` with the name, the start and the end of a mark that is clicked in a plot.
  function onMark({ plot }, act) {
    for (const { data_source } of named(plot, "marks")) {
      data_source.selected.properties.indices.change.connect(() => {
        const [{ name, start, end }, [at]] = [data_source.data, data_source.selected.indices];
        if (at === undefined) return;
        data_source.selected.indices = [];
        act(name[at], start[at], end[at]);
      });
    }
  }

  function link() {
    const [charts, weights, [map]] = [".chart", ".weights", "#map"].map((each) => all(each).map(figureOf));
    const timed = [...charts, ...weights];
    const time = timed[0].plot.x_range;
    const [first, last] = [time.start, time.end];
    const clock = document.getElementById("time");
    let [now, isDue] = [NaN, false];

    function point(at) {
      now = clock.dataset.unit ? at : Math.round(at);
      clock.textContent = clock.dataset.unit ? now.toFixed(2) + clock.dataset.unit : `recording ${now}`;
      const pixels = timed.map(({ view }) => view.frame.x_scale.compute(now));
      timed.forEach(({ element }, place) => {
        const display = now >= time.start && now <= time.end ? "block" : "none";
        Object.assign(element.querySelector(".cursor").style, { display, left: `${pixels[place]}px` });
      });
      const reach = clock.dataset.unit ? Math.max((last - first) / 100, 1) : 0;
      for (const each of charts) readChart(each, now, reach);
      if (map) markMap(map, now);
    }

    function refit() {
      if (isDue) return;
      isDue = true;
      requestAnimationFrame(() => {
        isDue = false;
        for (const each of charts) fitChart(each, time);
        if (map) showOnMap(map, mapView(map, time, time.start <= first && time.end >= last));
        if (!isNaN(now)) point(now);
        document.body.dataset.shown = `${time.start} ${time.end}`;
      });
    }

    function show(middle, length) {
      const half = Math.min(length, last - first) / 2;
      const centre = Math.min(Math.max(middle, first + half), last - half);
      time.setv(length < last - first ? { start: centre - half, end: centre + half } : { start: first, end: last });
      // The map may have been moved by hand, even if the time stays as it is.
      refit();
    }

    function showSpan(start, end) {
      // With a quarter as much, and 3 s, to either side.
      show((start + end) / 2, 1.5 * (end - start) + 6);
      now = start;
    }

    for (const each of timed) {
      each.onPoint(point);
      selectByDragging(each, show);
    }
    for (const each of weights) each.onPoint((at, height) => readWeight(each, at, height));
    for (const each of charts) {
      each.element.addEventListener("change", () => {
        obeyLegend(each);
        fitChart(each, time);
      });
    }
    if (map) {
      map.onPoint((x, y) => point(timeAt(map, time, x, y)));
      panByDragging(map);
      map.element.addEventListener("change", () => obeyLegend(map));
      for (const button of all("[data-zoom]", map.element)) button.onclick = () => zoomMap(map, +button.dataset.zoom);
      map.element.querySelector(".fit").onclick = refit;
    }
    for (const button of all("nav button")) {
      const { zoom = 1, shift = 0 } = button.dataset;
      button.onclick = () => {
        const length = time.end - time.start;
        const middle = zoom < 1 && now > time.start && now < time.end ? now : time.start + length / 2;
        show(middle + shift * length, zoom * length);
      };
    }

    const maps = map ? [map] : [];
    function restore() {
      [...charts, ...maps].forEach(obeyLegend);
      refit();
    }
    // The boxes are restored only after this event.
    addEventListener("pageshow", () => setTimeout(restore));
    time.change.connect(refit);
    // The frames have their new sizes only after Bokeh's own layout.
    for (const { plot } of [timed[0], ...maps]) plot.properties.inner_width.change.connect(refit);
    restore();
    return { showSpan, onMark: (act) => [...weights, ...maps].forEach((each) => onMark(each, act)) };
  }

  // Resolves once Bokeh has drawn the plots.
  const drawn = new Promise((resolve) => {
    const waiting = setInterval(() => {
      if (!Bokeh.documents[0]?.is_idle) return;
      clearInterval(waiting);
      resolve();
    }, 30);
  });
  // `link` is for a run that is over, and gives `showSpan` and `onMark`. The live view uses the parts.
  return { drawn, link, all, named, brief, figureOf, obeyLegend, fitChart, mapView, showOnMap, zoomMap, panByDragging, onDrag };
})();
