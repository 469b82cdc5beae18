// The last minute of frames. Its size does not grow with the time that the page is open.
"use strict";
const Settings = JSON.parse(document.querySelector("header").dataset.settings);

class RecentHistory {
  static COLUMN_SECONDS = 0.2;
  static COLUMNS = Math.round(Settings.seconds / RecentHistory.COLUMN_SECONDS);
  // In the plots' colours, any weight above 100% is white.
  static UNHEARD = 255;
  // Frames that are further apart leave a gap, as when the tab was hidden.
  static GAP_SECONDS = 3;

  // `tell` is called with the text of each event, whether it is bad news, and how many seconds ago it began.
  constructor(tell) {
    this.tell = tell;
    this.time = -Infinity;
    // By name, a list of { time, body }.
    this.bodies = new Map();
    // By observer and ID, a record of { source, weights, episodes, faults }.
    this.sources = new Map();
  }

  // How long it has been recording.
  get seconds() {
    return this.time - this.began;
  }

  add(frame) {
    const { COLUMN_SECONDS, COLUMNS, GAP_SECONDS } = RecentHistory;
    const passed = Math.floor(frame.time / COLUMN_SECONDS) - Math.floor(this.time / COLUMN_SECONDS);
    const columns = Math.min(Math.max(passed, 0), COLUMNS);
    const isGap = frame.time - this.time > GAP_SECONDS;
    this.time = frame.time;
    this.began ??= frame.time;
    this.addBodies(frame.bodies);

    const quiet = new Set(frame.bodies.filter(isQuiet).map((body) => body.name));
    for (const record of this.sources.values()) {
      record.weights.copyWithin(0, columns).fill(RecentHistory.UNHEARD, COLUMNS - columns);
    }
    for (const source of frame.sources) {
      const record = this.recordOf(source);
      if (source.status !== "silent" && source.weight !== null && !quiet.has(source.body)) {
        const percent = Math.min(Math.max(Math.round(100 * source.weight), 0), 100);
        record.weights.fill(percent, COLUMNS - (isGap ? 1 : Math.max(columns, 1)));
      }
      this.noteChanges(record, source);
      Object.assign(record, { source, time: frame.time });
      this.extend(record.episodes, record.told.reason);
      this.extend(record.faults, faultOf(source));
    }
    // A source that is gone keeps its history for a while, in case its observer is only restarting.
    const keptSeconds = this.sources.size > 2 * frame.sources.length + 100 ? 0 : Settings.seconds;
    for (const [key, record] of this.sources) {
      if (frame.time - record.time > keptSeconds) this.sources.delete(key);
    }
  }

  addBodies(bodies) {
    for (const body of bodies.filter((each) => each.tracks.estimate && !isQuiet(each))) {
      if (!this.bodies.has(body.name)) this.bodies.set(body.name, []);
      this.bodies.get(body.name).push({ time: this.time, body });
    }
    for (const [name, samples] of this.bodies) {
      while (samples.length && samples[0].time < this.time - Settings.seconds) samples.shift();
      if (!samples.length) this.bodies.delete(name);
    }
  }

  recordOf(source) {
    const key = `${source.observer} ${source.id}`;
    if (!this.sources.has(key)) {
      const weights = new Uint8Array(RecentHistory.COLUMNS).fill(RecentHistory.UNHEARD);
      this.sources.set(key, { source: null, weights, episodes: [], faults: [] });
    }
    return this.sources.get(key);
  }

  // The records of the sources in the last frame.
  present() {
    return [...this.sources.values()].filter((record) => record.time === this.time);
  }

  // Carries on the last of some spans if it has this reason, and otherwise closes it.
  extend(spans, reason) {
    const last = spans.at(-1);
    if (last?.isOpen) Object.assign(last, { end: this.time, isOpen: last.reason === reason });
    if (reason && !last?.isOpen) spans.push({ reason, start: this.time, end: this.time, isOpen: true });
    while (spans.length && spans[0].end < this.time - Settings.seconds) spans.shift();
  }

  noteChanges(record, source) {
    const before = record.source;
    const standing = { text: standingOf(source), reason: source.is_blamed ? source.reason : "" };
    if (record.standing?.text !== standing.text) record.standing = { ...standing, since: this.time, stamp: source.stamp };
    record.told ??= record.standing;
    if (before?.played && source.played && faultOf(before) !== faultOf(source)) {
      record.changedAt = source.played.stamp;
      this.tell(`${source.label} ${faultOf(source) ? `is given the fault ${faultOf(source)}` : "is mended"}`, false);
    }
    if (record.told.text === standing.text || this.time - record.standing.since < this.patienceFor(record, source)) return;
    record.told = record.standing;
    // The box ends where the change began, and not where it had lasted long enough to be told.
    const episode = record.episodes.at(-1);
    if (episode?.isOpen && !standing.reason) Object.assign(episode, { end: record.standing.since, isOpen: false });
    // This is by the stamps of the data, and so does not depend on how fast the page is.
    const delay = record.standing.stamp - record.changedAt;
    const after = delay >= 0 ? `, ${delay.toFixed(1)} s later` : "";
    record.changedAt = undefined;
    this.tell(`${source.label} is ${standing.text || "in use again"}${after}`, source.is_blamed, this.time - record.standing.since);
  }

  // For how many seconds a new standing has to last to be an event. A first blame or a ban is one at once.
  patienceFor({ told }, source) {
    if (source.status === "banned" || (source.is_blamed && !told.reason)) return 0;
    // A camera is silent whenever it has nothing in view.
    return source.status === "silent" && faultOf(source) !== "silent" ? 10 : 1;
  }
}

// Whether its observer has published nothing of it for longer than a tick usually takes.
function isQuiet(body) {
  return body.age > 3;
}

// The fault that a simulated source has, if any.
function faultOf({ played }) {
  return played && played.fault !== "none" ? played.fault : "";
}

// Empty for a source that is in use.
function standingOf({ is_blamed, status, reason }) {
  if (is_blamed) return `distrusted as ${reason}`;
  return status === "silent" || status === "banned" ? status : "";
}
