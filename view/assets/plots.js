// Rows of small plots over time: the joints, and the margin of each constraint.

import { html, reveal, svg } from "./dom.js";

/**
 * @typedef {{ first: number, values: (number | null)[], kind: string }} Curve It begins at the frame `first`.
 * @typedef {{ name: string, unit: string, kind: string, curves: Curve[], levels: number[], least: number }} Series
 *   `levels` are drawn as lines, and a value under `least` is marked as wrong.
 */

/** @type {(take: import("./data.js").Take) => Series[]} */
export const jointSeries = (take) =>
  take.joints.map(({ name, unit, range, values }) => {
    const levels = range.filter((end) => end !== null);
    return { name, unit, kind: "", curves: [{ first: 0, values, kind: "" }], levels, least: -Infinity };
  });

/**
 * One row for each constraint, however many stretches it holds on.
 * @param {import("./data.js").Take} take
 * @returns {Series[]}
 */
export function marginSeries(take) {
  /** @type {Map<string, Series>} */
  const rows = new Map();
  for (const { first, rules } of take.stretches) {
    for (const { text, goal, culprit, margins } of rules) {
      const kind = culprit ? "culprit" : goal ? "goal" : "keep";
      for (const { part, unit, tolerance, values } of margins) {
        const name = part ? `${part}: ${text}` : text;
        const row = rows.get(`${goal} ${name}`) ?? {
          name,
          unit,
          kind,
          curves: [],
          levels: [0],
          least: goal ? -Infinity : -tolerance,
        };
        row.curves.push({ first, values, kind });
        rows.set(`${goal} ${name}`, row);
      }
    }
  }
  return [...rows.values()];
}

/**
 * @param {Series} series
 * @param {number[]} times
 * @param {boolean} isFilled
 */
function curvesOf({ curves, levels }, times, isFilled) {
  const all = [...levels, ...curves.flatMap((curve) => curve.values)].filter((value) => value !== null);
  const [low, high] = [Math.min, Math.max].map((pick) => all.reduce((a, b) => pick(a, b), all[0]));
  // What hardly varies lies flat in the middle.
  const height = (/** @type {number} */ value) =>
    (50 - (84 * (value - (low + high) / 2)) / Math.max(high - low, 1)).toFixed(1);
  const across = (/** @type {number} */ frame) => ((1000 * times[frame]) / (times[times.length - 1] || 1)).toFixed(1);
  const elements = levels.map((level) => svg("path", { class: "level", d: `M0 ${height(level)} H1000` }));
  for (const { first, values } of curves) {
    const points = values.flatMap((value, index) =>
      value === null ? [] : [`${across(first + index)},${height(value)}`],
    );
    const base = [first + values.length - 1, first].map((frame) => `${across(frame)},${height(0)}`);
    if (isFilled) elements.push(svg("polygon", { class: "area", points: [...points, ...base].join(" ") }));
    elements.push(svg("polyline", { class: "curve", points: points.join(" ") }));
  }
  return elements;
}

export class Plots {
  /**
   * @param {HTMLElement} pane
   * @param {Series[]} all
   * @param {number[]} times
   * @param {(time: number) => void} seek
   */
  constructor(pane, all, times, seek) {
    this.pane = pane;
    this.duration = times[times.length - 1];
    this.rows = all.map((series) => {
      const cursor = svg("path", { class: "cursor", d: "M0 0 V100" });
      const plot = svg("svg", { viewBox: "0 0 1000 100", preserveAspectRatio: "none" }, [
        ...curvesOf(series, times, series.kind !== ""),
        cursor,
      ]);
      plot.onpointerdown = plot.onpointermove = (event) => {
        const { left, width } = plot.getBoundingClientRect();
        if (event.buttons === 1) seek((this.duration * (event.clientX - left)) / width);
      };
      const output = html("output");
      const element = html("div", { class: `plot ${series.kind}` }, [
        html("span", { title: series.name }, [series.name]),
        plot,
        output,
      ]);
      return { series, element, cursor, output };
    });
    pane.replaceChildren();
    for (const row of this.rows) pane.append(row.element);
    /** @type {HTMLElement | undefined} */
    this.newest = undefined;
  }

  /** @param {import("./data.js").Instant} instant */
  show({ time, frame, stretch }) {
    const active = [];
    for (const { series, element, cursor, output } of this.rows) {
      const curve = series.curves.find(({ first }) => series.kind === "" || first === stretch.first);
      const value = curve?.values[Math.min(Math.round(frame) - curve.first, curve.values.length - 1)] ?? null;
      cursor.setAttribute("transform", `translate(${(1000 * time) / (this.duration || 1)} 0)`);
      output.textContent = value === null ? "" : `${(Math.round(value * 10) / 10 + 0).toFixed(1)} ${series.unit}`;
      output.classList.toggle("broken", value !== null && value < series.least);
      element.classList.toggle("idle", !curve);
      if (curve && series.kind !== "") active.push(element);
    }
    const newest = active.at(-1);
    if (newest && newest !== this.newest) reveal(this.pane, newest);
    this.newest = newest;
  }
}
