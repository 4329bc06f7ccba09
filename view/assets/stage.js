// The 3D view: which shapes are drawn at an instant, where, and in which colours.

import { Camera } from "./camera.js";
import { add, poseAt, transform } from "./math.js";
import { Renderer } from "./renderer.js";
import { boxAround } from "./surface.js";

/** @typedef {import("./data.js").Take} Take */

const RED = [0.88, 0.14, 0.14];
const LINKS = [
  [0.96, 0.965, 0.975],
  [0.5, 0.55, 0.62],
];
const FIXED = [
  [0.86, 0.8, 0.71],
  [0.76, 0.79, 0.83],
  [0.8, 0.75, 0.7],
  [0.78, 0.81, 0.76],
];
const CARRIED = [
  [1, 0.62, 0.2],
  [0.62, 0.48, 0.9],
  [0.98, 0.8, 0.25],
  [0.2, 0.72, 0.75],
  [0.93, 0.55, 0.72],
  [0.6, 0.75, 0.3],
];
const REGIONS = { keep: [0.11, 0.5, 0.88], goal: [0.07, 0.63, 0.4], forbidden: [0.35, 0.3, 0.4] };
const MARKS = { trail: [0.95, 0.45, 0.1, 1], path: [...REGIONS.keep, 1], body: [0.2, 0.22, 0.28, 1] };
const OTHER_TRAIL = [0.5, 0.52, 0.58, 0.25];

/**
 * What moves and the robots, with some of their surroundings; everything if nothing moves.
 * @param {import("./data.js").Data} data
 * @returns {import("./renderer.js").Bounds}
 */
function boundsOf({ bodies, shapes, takes }) {
  const [take] = takes;
  const boxes = shapes.map((shape) => boxAround(shape.vertices));
  /** @type {(shape: number, track: number[]) => number[][]} */
  const swept = (shape, track) =>
    Array.from({ length: track.length > 7 ? 24 : 1 }, (_, step) =>
      poseAt(track, ((track.length / 7 - 1) * step) / 23),
    ).flatMap((pose) => boxes[shape].map((corner) => transform(pose, corner)));
  const all = bodies.map((body, index) => swept(body.shape, take.tracks[index]));
  const glyphs = take.stretches.flatMap((stretch) => stretch.rules.flatMap((rule) => rule.glyphs));
  const regions = [...glyphs, ...takes.flatMap((own) => own.marks)].map((glyph) => swept(glyph.shape, glyph.track));
  const isLively = (/** @type {unknown} */ _, /** @type {number} */ index) =>
    take.times.length === 1 || bodies[index].robot || bodies[index].culprit || take.tracks[index].length > 7;
  const box = boxAround([...all.filter(isLively), ...regions].flat());
  const [low, high] =
    box.length > 0
      ? [box[0], box[7]]
      : [
          [-0.5, -0.5, 0],
          [0.5, 0.5, 0.5],
        ];
  const floor = Math.min(
    boxAround(all.flat())[0]?.[2] ?? Math.min(low[2], 0),
    take.marks.length > 0 ? low[2] - 0.02 : Infinity,
  );
  const size = add(high, low, -1);
  return {
    centre: add(low, size, 0.5),
    radius: Math.max(Math.hypot(...size) / (take.marks.length > 0 ? 1.5 : 2), 0.1),
    floor,
  };
}

export class Stage {
  /**
   * @param {HTMLCanvasElement} canvas
   * @param {WebGL2RenderingContext} gl
   * @param {import("./data.js").Data} data
   * @param {() => void} onChange
   */
  constructor(canvas, gl, data, onChange) {
    this.canvas = canvas;
    this.bodies = data.bodies;
    this.takes = data.takes;
    this.bounds = boundsOf(data);
    this.renderer = new Renderer(gl, data.shapes);
    this.camera = new Camera(canvas, this.bounds, onChange);
    const counts = new Map([LINKS, FIXED, CARRIED].map((palette) => [palette, 0]));
    this.colours = data.bodies.map((body, index) => {
      const palette = body.robot ? LINKS : data.takes.some((take) => take.tracks[index].length > 7) ? CARRIED : FIXED;
      const count = counts.get(palette) ?? 0;
      counts.set(palette, count + 1);
      // What has run into an object must show through it.
      return body.culprit ? [...RED, body.robot ? 1 : 0.3] : [...palette[count % palette.length], 1];
    });
  }

  /**
   * @param {Take} take
   * @param {import("./data.js").Instant} instant
   * @param {string} regions `current`, `all` or `none`
   */
  draw(take, { frame, stretch }, regions) {
    const items = this.bodies.map(({ shape }, index) => ({
      shape,
      pose: poseAt(take.tracks[index], frame),
      colour: this.colours[index],
    }));
    for (const own of this.takes) {
      for (const { shape, role, track } of own.marks.filter((mark) => own === take || mark.role === "trail")) {
        items.push({ shape, pose: poseAt(track, frame), colour: own === take ? MARKS[role] : OTHER_TRAIL });
      }
    }
    for (const shown of take.stretches.filter(
      (own) => regions === "all" || (regions === "current" && own === stretch),
    )) {
      for (const rule of shown.rules) {
        for (const { shape, role, track } of rule.glyphs.filter(
          (glyph) => shown === stretch || glyph.role !== "feature",
        )) {
          const colour = rule.culprit ? RED : REGIONS[role === "forbidden" ? role : rule.goal ? "goal" : "keep"];
          const alpha = role === "feature" ? 0.9 : shown === stretch ? 0.2 : 0.08;
          items.push({ shape, pose: poseAt(track, frame - shown.first), colour: [...colour, alpha] });
        }
      }
    }
    const { canvas } = this;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) =>
      Math.max(1, Math.round(size * devicePixelRatio)),
    );
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    this.renderer.draw(items, this.camera.view(), { ...this.bounds, radius: 1.5 * this.bounds.radius });
  }
}
