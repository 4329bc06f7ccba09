// Normals that are smooth across gentle edges and sharp across the others.

import { add, cross, dot, unit } from "./math.js";

const CREASE = Math.cos(0.6);
/** A vertex with more triangles than this is drawn sharp, since smoothing takes the square of their number. */
const BUSIEST = 64;

/**
 * A position and a normal for each corner of each triangle.
 * @param {import("./data.js").Shape} shape
 * @returns {Float32Array}
 */
export function corners({ vertices, triangles }) {
  const normals = triangles.map(([a, b, c]) =>
    unit(cross(add(vertices[b], vertices[a], -1), add(vertices[c], vertices[a], -1))),
  );
  /** @type {number[][]} */
  const around = vertices.map(() => []);
  triangles.forEach((triangle, face) => triangle.forEach((vertex) => around[vertex].push(face)));
  const all = new Float32Array(18 * triangles.length);
  triangles.forEach((triangle, face) =>
    triangle.forEach((vertex, corner) => {
      const own = normals[face];
      // The two triangles of a flat quadrilateral count once.
      const smooth = [own];
      for (const other of around[vertex].length > BUSIEST ? [] : around[vertex]) {
        const normal = normals[other];
        if (dot(own, normal) > CREASE && smooth.every((known) => dot(known, normal) < 0.99999)) smooth.push(normal);
      }
      all.set([...vertices[vertex], ...unit(smooth.reduce((sum, normal) => add(sum, normal)))], 18 * face + 6 * corner);
    }),
  );
  return all;
}

/**
 * The corners of the box around some points; none if there are no points.
 * @param {number[][]} points
 * @returns {number[][]}
 */
export function boxAround(points) {
  if (points.length === 0) return [];
  const ends = [Math.min, Math.max].map((pick) =>
    points.reduce((a, b) => a.map((value, axis) => pick(value, b[axis]))),
  );
  return [0, 1, 2, 3, 4, 5, 6, 7].map((corner) => [0, 1, 2].map((axis) => ends[(corner >> axis) & 1][axis]));
}
