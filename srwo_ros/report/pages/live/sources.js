// The table of sources: a page of rows, each with its weight over time and its buttons.
"use strict";
class SourceTable {
  static PAGE = 16;
  static CROWD_ROWS = 250;

  // `act` sends a request to the server, and `redraw` shows the last frame again.
  constructor(history, act, redraw) {
    Object.assign(this, { history, act, page: 0, listed: [] });
    [this.strips, this.crowd] = ["#strips", "#crowd"].map((each) => Plots.figureOf(elementOf(each)));
    this.rows = Array.from({ length: SourceTable.PAGE }, () => this.newRow());
    elementOf("#rows").append(...this.rows);
    this.strips.plot.outline_line_color = null;
    this.collator = new Intl.Collator(undefined, { numeric: true });

    const turnTo = (page) => {
      this.page = page;
      redraw();
    };
    elementOf("#earlier").onclick = () => turnTo(this.page - 1);
    elementOf("#later").onclick = () => turnTo(this.page + 1);
    elementOf("#filter").oninput = elementOf("#troubled").onchange = () => turnTo(0);
    this.crowd.stage.addEventListener("click", (event) => {
      const share = 1 - this.crowd.valuesAt(event)[1] / this.crowd.plot.y_range.end;
      turnTo(Math.floor((share * this.listed.length) / SourceTable.PAGE));
    }, true);
    elementOf("#fault").onchange = () => this.offerFault();
    this.offerFault();
  }

  offerFault() {
    const { size, unit, text } = elementOf("#fault").selectedOptions[0].dataset;
    elementOf("#size").value = size;
    elementOf("#sizing").hidden = !size;
    setText("#unit", unit);
    setText("#fault-text", text);
  }

  newRow() {
    const row = elementOf("#row").content.firstElementChild.cloneNode(true);
    const onClick = (name, request) => {
      row.querySelector(`.${name}`).onclick = () => this.act({ source: row.source.id, ...request(row.source) });
    };
    for (const action of ["ban", "trust", "forget"]) onClick(action, ({ observer }) => ({ action, node: observer }));
    onClick("add", ({ played }) => ({ action: "add", node: played.node }));
    onClick("break", (source) => {
      const chosen = { fault: elementOf("#fault").value, size: elementOf("#size").value || null };
      return { action: "fault", node: source.played.node, ...(faultOf(source) ? { fault: "none" } : chosen) };
    });
    return row;
  }

  // The order is that of the names, so that no row moves from under the pointer when its verdict changes.
  show(records, leftOut) {
    const { PAGE } = SourceTable;
    const [wanted, onlyTroubled] = [elementOf("#filter").value.toLowerCase(), elementOf("#troubled").checked];
    const isListed = ({ source }) =>
      `${source.label} ${source.status} ${source.reason}`.toLowerCase().includes(wanted) &&
      (!onlyTroubled || standingOf(source) || source.reason === "conflict");
    this.listed = records.filter(isListed).sort((a, b) => this.collator.compare(a.source.label, b.source.label));
    const lastPage = Math.max(Math.ceil(this.listed.length / PAGE) - 1, 0);
    this.page = Math.min(Math.max(this.page, 0), lastPage);
    const shown = this.listed.slice(this.page * PAGE, (this.page + 1) * PAGE);

    elementOf("#breaking").hidden = !records.some(({ source }) => source.played);
    elementOf("#finding").hidden = records.length <= PAGE && !wanted && !onlyTroubled;
    elementOf("#earlier").disabled = this.page === 0;
    elementOf("#later").disabled = this.page === lastPage;
    const range = shown.length ? `${this.page * PAGE + 1} to ${this.page * PAGE + shown.length} of ${this.listed.length}` : "none";
    setText("#range", range + (leftOut ? `; ${leftOut} more with better scores are not shown` : ""));
    this.rows.forEach((row, place) => this.showRow(row, shown[place]?.source));
    fold("#strips", !shown.length);
    if (shown.length) this.showStrips(shown);
    fold("#crowd", lastPage === 0);
    if (lastPage > 0) this.showWeights(this.crowd, this.listed, SourceTable.CROWD_ROWS);
  }

  showRow(row, source) {
    row.hidden = !source;
    if (!source) return;
    const { label, weight, status, reason, is_blamed, played } = (row.source = source);
    const part = (name) => row.querySelector(`.${name}`);
    row.classList.toggle("blamed", is_blamed);
    row.classList.toggle("doubtful", !is_blamed && Boolean(standingOf(source) || reason === "conflict"));
    setText(part("name"), label);
    part("name").title = label;
    setText(part("weight"), weight?.toFixed(2) ?? "");
    setText(part("verdict"), reason && reason !== status ? `${status}: ${reason}` : status);
    const fault = faultOf(source);
    const unit = [...elementOf("#fault").options].find((each) => each.value === fault)?.dataset.unit;
    setText(part("injected"), fault ? `fault: ${fault}${unit ? ` ${played.size} ${unit}` : ""}` : "");
    part("break").hidden = part("add").hidden = !played;
    part("break").classList.toggle("mend", Boolean(fault));
    setText(part("break"), fault ? "mend" : "break");
    part("add").disabled = !played?.can_be_copied;
    part("injected").title = part("injected").textContent;
  }

  showStrips(records) {
    // The style sheet sets the height of a row, which depends on the screen.
    const [row] = this.rows;
    const stripShare = 1 - row.firstElementChild.offsetHeight / row.offsetHeight;
    this.strips.plot.frame_height = records.length * row.offsetHeight;
    this.strips.element.querySelector(".plot").style.minHeight = `${records.length * row.offsetHeight + 31}px`;
    this.showWeights(this.strips, records, records.length);
    const now = this.history.time;
    const boxes = records.flatMap(({ source, episodes }, place) => {
      const floor = records.length - 1 - place;
      const box = { name: source.label, bottom: floor + 0.15 * stripShare, top: floor + 0.95 * stripShare };
      return episodes.map(({ reason, start, end }) => ({ ...box, reason, start: start - now, end: end - now }));
    });
    const columns = ["name", "reason", "start", "end", "bottom", "top"];
    setData(Plots.named(this.strips.plot, "marks")[0].data_source, boxes, columns);
  }

  // Where there are more sources than rows, a row has the lowest weight of several.
  showWeights({ plot }, records, mostRows) {
    const { COLUMNS, UNHEARD } = RecentHistory;
    const rows = Math.min(records.length, mostRows);
    const image = new Uint8Array(rows * COLUMNS).fill(UNHEARD);
    records.forEach(({ weights }, place) => {
      const offset = (rows - 1 - Math.floor((place * rows) / records.length)) * COLUMNS;
      for (let column = 0; column < COLUMNS; column++) {
        image[offset + column] = Math.min(image[offset + column], weights[column]);
      }
    });
    const [{ data_source, glyph }] = Plots.named(plot, "weights");
    glyph.setv({ x: { value: -Settings.seconds }, dh: { value: rows } });
    plot.y_range.end = rows;
    data_source.data = { image: [Bokeh.require("core/util/ndarray").ndarray(image, { dtype: "uint8", shape: [rows, COLUMNS] })] };
  }
}
