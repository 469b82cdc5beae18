// Makes Bokeh's plots from `Figures`, which drawing.py writes. Whatever moves in them is in plots.js, which finds
// their parts by their names.
"use strict";
{
  const { black, blue, grey, red } = Figures.colours;
  const WEIGHT_COLOURS = ["#6b0f0f", "#e08a00", "#cfe0f1"];
  const GRID_COLOUR = "#eeeeee";
  const time = new Bokeh.Range1d({ start: Figures.time.start, end: Figures.time.end });

  const field = (name) => ({ field: name });
  const XY = { x: field("x"), y: field("y") };

  // A column is a list, an array that came as its bytes, or a list of those.
  function decoded(column) {
    if (Array.isArray(column)) return column.map(decoded);
    if (column?.base64 === undefined) return column;
    const { buffer } = Uint8Array.from(atob(column.base64), (letter) => letter.charCodeAt(0));
    return Bokeh.require("core/util/ndarray").ndarray(buffer, { dtype: column.dtype, shape: column.shape });
  }

  function sourceOf({ columns }) {
    const data = Object.fromEntries(Object.entries(columns).map(([name, column]) => [name, decoded(column)]));
    return new Bokeh.ColumnDataSource({ data });
  }

  function emptySource(...names) {
    return sourceOf({ columns: Object.fromEntries(names.map((name) => [name, []])) });
  }

  function stroke({ colour, width, dashes, opacity }) {
    return { line_color: colour, line_width: width, line_dash: dashes, line_alpha: opacity };
  }

  function fill({ colour, hatch }) {
    const hatching = { hatch_pattern: hatch, hatch_color: colour, hatch_alpha: 0.18, hatch_scale: 10 };
    return { fill_color: colour, fill_alpha: 0.06, ...hatching };
  }

  function points({ colour, marker, size }) {
    const look = { fill_color: colour, fill_alpha: 0.25, line_color: colour, line_alpha: 0.7 };
    return new Bokeh.Scatter({ ...XY, marker, size, ...look });
  }

  function text(look) {
    const ground = { background_fill_color: "white", background_fill_alpha: 0.6 };
    return new Bokeh.Text({ ...XY, text: field("name"), text_font_size: "12px", ...ground, ...look });
  }

  // For weights in percent. Above that is a source that is not heard.
  function weightColours() {
    const palette = Bokeh.Palettes.interp_palette(WEIGHT_COLOURS, 101);
    return new Bokeh.LinearColorMapper({ palette, low: 0, high: 100, high_color: "white" });
  }

  function addAxis(plot, side, options = {}) {
    const axis = new Bokeh.LinearAxis({
      ticker: new Bokeh.BasicTicker({ desired_num_ticks: 5, num_minor_ticks: 0 }),
      formatter: new Bokeh.BasicTickFormatter({ power_limit_high: 8, power_limit_low: -5 }),
      major_tick_in: 0,
      axis_label_text_font_style: "normal",
      axis_line_color: null,
      ...options,
    });
    plot.add_layout(axis, side);
    return axis;
  }

  function addAxisAndGrid(plot, side, options) {
    const axis = addAxis(plot, side, options);
    plot.add_layout(new Bokeh.Grid({ dimension: side === "left" ? 1 : 0, axis, grid_line_color: GRID_COLOUR }));
  }

  // Marks that tell what they are, and can be clicked.
  function addTargets(plot, glyph, marks) {
    const options = { name: "marks", nonselection_glyph: null, selection_glyph: null };
    const renderers = [plot.add_glyph(glyph, sourceOf(marks), options)];
    const tooltips = "@name: @reason from @start{0.0} to @end{0.0} s";
    plot.add_tools(new Bokeh.TapTool({ renderers }), new Bokeh.HoverTool({ renderers, tooltips }));
  }

  function emptyPlot(height, options) {
    return new Bokeh.Plot({
      x_range: new Bokeh.Range1d(),
      y_range: new Bokeh.Range1d(),
      frame_height: height,
      sizing_mode: "stretch_width",
      title: null,
      toolbar_location: null,
      outline_line_color: "#dddddd",
      min_border_left: 52,
      min_border_right: 18,
      min_border_top: 4,
      ...options,
    });
  }

  function plotOverTime(height, options) {
    const plot = emptyPlot(height, { x_range: time, ...options });
    const axis = addAxis(plot, "below");
    if (Figures.time.is_count) axis.ticker.min_interval = 1;
    else axis.formatter = new Bokeh.PrintfTickFormatter({ format: "%.8g s" });
    return plot;
  }

  function chart({ height, shadings, lines }) {
    const plot = plotOverTime(height);
    addAxisAndGrid(plot, "left");
    for (const marks of shadings) {
      const look = { line_color: marks.style.colour, line_alpha: 0.5, ...fill(marks.style) };
      const strip = new Bokeh.VStrip({ x0: field("start"), x1: field("end"), ...look });
      plot.add_glyph(strip, sourceOf(marks), { name: "shading" });
    }
    for (const line of lines) {
      const [source, style] = [sourceOf(line), line.style];
      if (line.columns.low) {
        const look = { fill_color: style.colour, fill_alpha: 0.18 };
        const band = new Bokeh.VArea({ x: field("x"), y1: field("low"), y2: field("high"), ...look });
        plot.add_glyph(band, source, { name: "band" });
      }
      const glyph = style.marker ? points(style) : new Bokeh.Line({ ...XY, ...stroke(style) });
      plot.add_glyph(glyph, source, { name: "series" });
    }
    return plot;
  }

  function weights({ height, names, image, seconds, boxes }) {
    const plot = plotOverTime(height, { y_range: new Bokeh.Range1d({ start: 0, end: names.length }), tags: names });
    const extent = { x: { value: 0 }, y: { value: 0 }, dw: { value: seconds }, dh: { value: names.length } };
    const picture = new Bokeh.Image({ image: field("image"), ...extent, color_mapper: weightColours() });
    plot.add_glyph(picture, sourceOf({ columns: { image: [image] } }), { name: "weights" });
    const edges = { left: field("start"), right: field("end"), bottom: field("bottom"), top: field("top") };
    for (const marks of boxes) {
      // The weights must show through a fault.
      const look = marks.is_fault
        ? { line_color: black, line_width: 2, fill_alpha: 0 }
        : { line_color: marks.style.colour, ...fill(marks.style) };
      addTargets(plot, new Bokeh.Quad({ ...edges, ...look }), marks);
    }
    return plot;
  }

  function map({ height, layers, places, labels, onsets }) {
    const plot = emptyPlot(height, { name: "map" });
    addAxisAndGrid(plot, "below", { axis_label: "x (m)", major_label_orientation: "parallel" });
    addAxisAndGrid(plot, "left", { axis_label: "y (m)", major_label_orientation: "parallel" });
    // Without the key, the wheel scrolls the page.
    const wheel = new Bokeh.WheelZoomTool({ zoom_on_axis: false, modifiers: { ctrl: true } });
    plot.add_tools(wheel);
    plot.toolbar.active_scroll = wheel;
    for (const layer of layers) {
      const { style, shown, followed } = layer;
      const glyph = style.marker ? points(style) : new Bokeh.MultiLine({ xs: field("x"), ys: field("y"), ...stroke(style) });
      plot.add_glyph(glyph, sourceOf(layer), { name: "series", visible: shown, tags: followed ? ["followed"] : [] });
    }
    const triangles = plot.add_glyph(points({ colour: grey, marker: "triangle", size: 8 }), sourceOf(places), { name: "places" });
    plot.add_tools(new Bokeh.HoverTool({ renderers: [triangles], tooltips: "@name" }));
    plot.add_glyph(text({ x_offset: 8, y_offset: -5 }), sourceOf(labels), { name: "labels" });
    for (const marks of onsets) {
      const look = { size: 16, fill_color: "white", line_color: marks.style.colour, line_width: 2 };
      addTargets(plot, new Bokeh.Scatter({ ...XY, marker: marks.is_fault ? "circle_x" : "square_dot", ...look }), marks);
    }
    const cursor = new Bokeh.Scatter({ ...XY, size: 11, fill_color: black, line_color: "white", line_width: 2 });
    plot.add_glyph(cursor, emptySource("x", "y"), { name: "cursor" });
    return plot;
  }

  function liveMap(figure) {
    const plot = map(figure);
    const add = (name, glyph, ...columns) => plot.add_glyph(glyph, emptySource("x", "y", "name", ...columns), { name });
    const byWeight = { field: "weight", transform: weightColours() };
    const dots = new Bokeh.Scatter({ ...XY, size: 9, fill_color: byWeight, line_color: grey, line_width: 0.7 });
    const look = { size: 19, fill_color: blue, line_color: "white" };
    const arrows = new Bokeh.Scatter({ ...XY, marker: field("marker"), angle: field("angle"), ...look });
    const renderers = [add("sources", dots, "weight"), add("bodies", arrows, "marker", "angle")];
    plot.add_tools(new Bokeh.HoverTool({ renderers, tooltips: "@name" }));
    add("blamed", text({ y_offset: 8, text_color: red, text_font_style: "bold", text_baseline: "top", text_align: "center" }));
    return plot;
  }

  const kinds = { chart, weights, map, liveMap };
  const elements = [...document.querySelectorAll(".plot")];
  const roots = elements.map((element) => {
    const figure = Figures.plots[element.dataset.key];
    const plot = kinds[figure.kind](figure);
    element.dataset.rootId = plot.id;
    return plot;
  });
  Bokeh.embed.add_document_standalone(new Bokeh.Document({ roots }), document.body, elements);
}
