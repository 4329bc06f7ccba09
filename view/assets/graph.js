// The strategy graph, from top to bottom, with the open arcs lit.

import { reveal, svg } from "./dom.js";

const ROW = 48;
const LETTER = 7;
const LONGEST_LABEL = 26;

/** @type {(text: string) => string} */
const shortened = (text) =>
  [...text].length > LONGEST_LABEL ? `${[...text].slice(0, LONGEST_LABEL - 1).join("")}…` : text;

/** @type {(item: import("./data.js").GraphNode) => SVGElement} */
const tooltip = (item) => svg("title", {}, [[item.label, ...item.constraints].join("\n").trim()]);

/**
 * For each node, the length of the longest way to it that closes no loop.
 * @param {import("./data.js").Graph} graph
 */
function ranksOf({ nodes, arcs }) {
  const onward = nodes.map(() => /** @type {number[]} */ ([]));
  for (const arc of arcs) onward[arc.from].push(arc.to);
  const [seen, finished] = [new Set([0]), /** @type {number[]} */ ([])];
  for (const open = [0]; open.length > 0;) {
    const next = onward[open[open.length - 1]].find((node) => !seen.has(node));
    if (next === undefined) finished.push(...open.splice(-1));
    else seen.add((open[open.length] = next));
  }
  const [ranks, done] = [nodes.map(() => 0), new Set()];
  for (const node of finished.reverse()) {
    done.add(node);
    for (const next of onward[node].filter((other) => !done.has(other)))
      ranks[next] = Math.max(ranks[next], ranks[node] + 1);
  }
  return ranks;
}

/**
 * Each node's centre, and half its width and height.
 * @param {import("./data.js").Graph} graph
 */
function layOut(graph) {
  const ranks = ranksOf(graph);
  const places = graph.nodes.map(({ label }, index) => {
    const [width, height] = label ? [([...shortened(label)].length * LETTER) / 2 + 10, 11] : [4, 4];
    return { x: 0, y: ranks[index] * ROW, width, height };
  });
  const labels = graph.nodes.map(() => 0);
  for (const { from, to, label } of graph.arcs) {
    for (const end of [from, to]) labels[end] = Math.max(labels[end], shortened(label).length * LETTER);
  }
  const column = Math.max(...places.map((place, index) => Math.max(2 * place.width, 0.8 * labels[index]))) + 16;
  const rows = /** @type {typeof places[]} */ ([]);
  places.forEach((place, index) => (rows[ranks[index]] ??= []).push(place));
  rows.forEach((row) => row.forEach((place, index) => (place.x = (index - (row.length - 1) / 2) * column)));
  return places;
}

export class GraphView {
  /**
   * @param {HTMLElement} pane
   * @param {import("./data.js").Graph} graph
   */
  constructor(pane, graph) {
    this.pane = pane;
    this.graph = graph;
    const places = layOut(graph);
    const widest = Math.max(...places.map((place) => place.width - place.x));
    const [direct, detours] = [new Set(), /** @type {number[][]} */ ([])];
    this.arcs = graph.arcs.map((arc) => {
      const [a, b] = [places[arc.from], places[arc.to]];
      const label = svg("text", {}, [shortened(arc.label)]);
      let [course, tip] = ["", ""];
      if (b.y - a.y === ROW && !direct.has(`${arc.from} ${arc.to}`)) {
        direct.add(`${arc.from} ${arc.to}`);
        const [top, bottom] = [a.y + a.height, b.y - b.height];
        course = `M${a.x} ${top} C${a.x} ${top + 14} ${b.x} ${bottom - 22} ${b.x} ${bottom - 6}`;
        tip = `${b.x - 4.5},${bottom - 7} ${b.x + 4.5},${bottom - 7} ${b.x},${bottom}`;
        const x = Math.abs(a.x) > Math.abs(b.x) ? a.x : b.x;
        label.setAttribute("transform", `translate(${x < 0 ? x - 9 : x + 9} ${(top + bottom) / 2 + 3})`);
        label.setAttribute("text-anchor", x < 0 ? "end" : "start");
      } else {
        // It goes round the left, outside the detours that it would cross.
        const [top, bottom] = [Math.min(a.y, b.y), Math.max(a.y, b.y)];
        const lane = -widest - 16 * (1 + detours.filter(([from, to]) => from < bottom && top < to).length);
        detours.push([top, bottom]);
        const [start, end, turn] = [a.x - a.width, b.x - b.width, b.y >= a.y ? 10 : -10];
        course = `M${start} ${a.y} H${lane + 10} q-10 0 -10 ${turn} V${b.y - turn} q0 ${turn} 10 ${turn} H${end - 6}`;
        tip = `${end - 7},${b.y - 4.5} ${end - 7},${b.y + 4.5} ${end},${b.y}`;
        label.setAttribute("transform", `translate(${lane - 4} ${(top + bottom) / 2}) rotate(-90)`);
        label.setAttribute("text-anchor", "middle");
      }
      const kind = `arc${arc.conditional ? " conditional" : ""}${arc.culprit ? " culprit" : ""}`;
      return svg("g", { class: kind }, [
        tooltip(arc),
        svg("path", { d: course }),
        svg("polygon", { points: tip }),
        label,
      ]);
    });
    this.nodes = graph.nodes.map((node, index) => {
      const { x, y, width, height } = places[index];
      const box = svg("rect", { x: x - width, y: y - height, width: 2 * width, height: 2 * height, rx: height });
      return svg("g", { class: node.culprit ? "node culprit" : "node" }, [
        tooltip(node),
        box,
        svg("text", { x, y: y + 4 }, [shortened(node.label)]),
      ]);
    });
    const picture = /** @type {SVGSVGElement} */ (svg("svg", {}, [...this.arcs, ...this.nodes]));
    pane.replaceChildren(picture);
    const { x, y, width, height } = picture.getBBox();
    picture.setAttribute("viewBox", `${x - 6} ${y - 6} ${width + 12} ${height + 12}`);
    picture.style.width = `clamp(${0.65 * width}px, 100%, ${width + 12}px)`;
    /** @type {number[] | null} */
    this.open = null;
  }

  /** @param {number[]} open */
  light(open) {
    if (open === this.open) return;
    this.open = open;
    const lit = this.graph.arcs.filter((arc) => open.includes(arc.id));
    this.arcs.forEach((element, index) => element.classList.toggle("open", lit.includes(this.graph.arcs[index])));
    this.nodes.forEach((element, index) =>
      element.classList.toggle(
        "next",
        lit.some((arc) => arc.to === index),
      ),
    );
    if (lit.length > 0) reveal(this.pane, this.nodes[lit[lit.length - 1].to]);
  }
}
