// Vectors of three numbers, and 4 by 4 matrices by columns.

/** @typedef {number[]} Vector */
/** @typedef {number[]} Matrix */

/** @type {(a: Vector, b: Vector, factor?: number) => Vector} */
export const add = (a, b, factor = 1) => [a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]];

/** @type {(a: Vector, b: Vector) => number} */
export const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

/** @type {(a: Vector, b: Vector) => Vector} */
export const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];

/** @type {(a: number[]) => number[]} */
export const unit = (a) => {
  const length = Math.hypot(...a) || 1;
  return a.map((value) => value / length);
};

/** @type {(a: Matrix, b: Matrix) => Matrix} */
export const multiply = (a, b) =>
  b.map((_, index) => [0, 1, 2, 3].reduce((sum, k) => sum + a[4 * k + (index % 4)] * b[index - (index % 4) + k], 0));

/** @type {(matrix: Matrix, point: Vector) => Vector} */
export const transform = (matrix, [x, y, z]) =>
  [0, 1, 2].map((row) => matrix[row] * x + matrix[4 + row] * y + matrix[8 + row] * z + matrix[12 + row]);

/**
 * The view from `eye` towards `target`, with z up.
 * @type {(eye: Vector, target: Vector) => Matrix}
 */
export const lookAt = (eye, target) => {
  const back = unit(add(eye, target, -1));
  const right = unit(cross([0, 0, 1], back));
  const axes = [right, cross(back, right), back];
  return [
    ...[0, 1, 2].flatMap((column) => [...axes.map((axis) => axis[column]), 0]),
    ...axes.map((axis) => -dot(axis, eye)),
    1,
  ];
};

/** @type {(focal: number, aspect: number, near: number, far: number) => Matrix} */
export const perspective = (focal, aspect, near, far) =>
  [
    [focal / aspect, 0, 0, 0],
    [0, focal, 0, 0],
    [0, 0, (far + near) / (near - far), -1],
    [0, 0, (2 * far * near) / (near - far), 0],
  ].flat();

/** @type {(half: number, far: number) => Matrix} */
export const orthographic = (half, far) =>
  [
    [1 / half, 0, 0, 0],
    [0, 1 / half, 0, 0],
    [0, 0, -2 / far, 0],
    [0, 0, -1, 1],
  ].flat();

/**
 * The pose of a track at `frame`, which may lie between two frames or beyond its ends.
 * @param {import("./data.js").Track} track
 * @param {number} frame
 * @returns {Matrix}
 */
export function poseAt(track, frame) {
  const [a, b] = [Math.floor(frame), Math.ceil(frame)].map((index) => {
    const first = 7 * Math.max(0, Math.min(index, track.length / 7 - 1));
    return track.slice(first, first + 7);
  });
  const share = frame - Math.floor(frame);
  const sign = dot(a.slice(3), b.slice(3)) + a[6] * b[6] < 0 ? -1 : 1;
  const [x, y, z, w] = unit([3, 4, 5, 6].map((index) => a[index] * (1 - share) + sign * b[index] * share));
  return [
    [1 - 2 * (y * y + z * z), 2 * (x * y + z * w), 2 * (x * z - y * w), 0],
    [2 * (x * y - z * w), 1 - 2 * (x * x + z * z), 2 * (y * z + x * w), 0],
    [2 * (x * z + y * w), 2 * (y * z - x * w), 1 - 2 * (x * x + y * y), 0],
    [...add(a, add(b, a, -1), share), 1],
  ].flat();
}
