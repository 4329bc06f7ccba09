// The data that taskc writes into the page. Lengths in shapes and tracks are metres.

/**
 * @typedef {{ vertices: number[][], triangles: number[][] }} Shape
 * @typedef {number[]} Track For each frame, or once for all: x, y, z and a quaternion.
 * @typedef {{ shape: number, robot: boolean, culprit: boolean }} Body
 * @typedef {{ shape: number, role: "region" | "forbidden" | "feature", track: Track }} Glyph
 * @typedef {{ part: string, unit: string, tolerance: number, values: (number | null)[] }} Margin
 * @typedef {{ text: string, goal: boolean, culprit: boolean, glyphs: Glyph[], margins: Margin[] }} Rule
 *   A constraint over one stretch, from whose first frame its tracks and values count.
 * @typedef {{ first: number, arcs: number[], rules: Rule[] }} Stretch
 *   The frames from one instant to the next, both included, and the arcs that are open then.
 * @typedef {{ name: string, unit: string, range: (number | null)[], values: number[] }} Joint
 * @typedef {{ shape: number, role: "trail" | "path" | "body", track: Track }} Mark
 *   Where a recorded body has been, where a joint lets a handle go, or where the body is.
 * @typedef {{ name: string, times: number[], tracks: Track[], joints: Joint[], stretches: Stretch[],
 *   marks: Mark[] }} Take
 *   One way through the motion, with a track for each body.
 * @typedef {{ label: string, constraints: string[], culprit: boolean }} GraphNode
 * @typedef {GraphNode & { id: number, from: number, to: number, conditional: boolean }} GraphArc
 * @typedef {{ nodes: GraphNode[], arcs: GraphArc[] }} Graph
 * @typedef {{ place: string, text: string, message: string }} Label
 * @typedef {{ code: string, message: string, help: string | null, labels: Label[] }} Fault
 * @typedef {"verified" | "refused" | "attempt" | "scene" | "recorded"} Status
 * @typedef {{ task: string, status: Status, fault: Fault | null, shapes: Shape[], bodies: Body[],
 *   takes: Take[], graph: Graph }} Data
 * @typedef {{ time: number, frame: number, stretch: Stretch }} Instant Its frame may lie between two.
 */

/**
 * @param {Take} take
 * @param {number} time
 * @returns {Instant}
 */
export function instantAt({ times, stretches }, time) {
  const before = Math.max(
    0,
    times.findLastIndex((own) => own <= time),
  );
  const frame = before + (before + 1 < times.length ? (time - times[before]) / (times[before + 1] - times[before]) : 0);
  const lasting = stretches.findLast((stretch) => stretch.first < frame && stretch.arcs.length > 0);
  return { time, frame, stretch: lasting ?? stretches[0] };
}
