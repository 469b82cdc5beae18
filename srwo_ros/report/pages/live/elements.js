// What the live view's scripts share. Names from the ROS graph are only ever set as text.
"use strict";
const elementOf = (which) => (typeof which === "string" ? document.querySelector(which) : which);
const nameOf = (body) => body.name || body.observer;
const blameOf = (source) => `${source.label}: ${source.reason}`;

// Text that is left alone keeps the user's selection, and is not read out again.
function setText(which, text) {
  const element = elementOf(which);
  if (element.textContent !== text) element.textContent = text;
}

function fold(which, isFolded) {
  elementOf(which).classList.toggle("folded", isFolded);
}

function briefList(texts, most = 4) {
  return texts.slice(0, most).join(", ") + (texts.length > most ? ` and ${texts.length - most} more` : "");
}

// `options` are [value, text]. The user's choice stays if it is still among them.
function setOptions(select, options, usual) {
  const signature = JSON.stringify(options);
  if (select.dataset.options === signature) return;
  const chosen = options.some(([value]) => value === select.value) ? select.value : usual;
  select.replaceChildren(...options.map(([value, text]) => new Option(text, value, false, value === chosen)));
  select.dataset.options = signature;
}

// Gives a Bokeh data source these columns of some rows.
function setData(source, rows, columns) {
  if (!rows.length && !source.get_length()) return;
  source.data = Object.fromEntries(columns.map((column) => [column, rows.map((row) => row[column])]));
}
