// A camera that circles a point, driven by mouse, pen or touch.

import { add, cross, lookAt, multiply, perspective, unit } from "./math.js";

const FOCAL_LENGTH = 3.2;

export class Camera {
  /**
   * @param {HTMLCanvasElement} canvas
   * @param {import("./renderer.js").Bounds} bounds What it shows at first, and after a double click.
   * @param {() => void} onChange
   */
  constructor(canvas, bounds, onChange) {
    this.canvas = canvas;
    this.home = {
      target: bounds.centre,
      distance: 0.76 * FOCAL_LENGTH * bounds.radius,
      azimuth: -0.7,
      elevation: 0.42,
    };
    this.orbit = { ...this.home };
    /** @type {Map<number, PointerEvent>} */
    const pointers = new Map();
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, event);
    };
    canvas.onpointerup = canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
    canvas.onpointermove = (event) => {
      const before = pointers.get(event.pointerId);
      if (!before) return;
      pointers.set(event.pointerId, event);
      this.drag(
        before,
        event,
        [...pointers.values()].find((other) => other !== event),
      );
      onChange();
    };
    canvas.onwheel = (event) => {
      event.preventDefault();
      this.zoom(Math.exp(event.deltaY * (event.deltaMode === 0 ? 0.001 : 0.04)));
      onChange();
    };
    canvas.ondblclick = () => {
      this.orbit = { ...this.home };
      onChange();
    };
    canvas.oncontextmenu = (event) => event.preventDefault();
  }

  /** @param {number} factor */
  zoom(factor) {
    this.orbit.distance = Math.min(Math.max(this.orbit.distance * factor, 0.02), 50 * this.home.distance);
  }

  /**
   * @param {PointerEvent} before
   * @param {PointerEvent} now
   * @param {PointerEvent | undefined} other A second finger.
   */
  drag(before, now, other) {
    const { orbit } = this;
    const [x, y] = [now.clientX - before.clientX, now.clientY - before.clientY].map(
      (way) => way / this.canvas.clientHeight,
    );
    if (other) {
      const [was, is] = [before, now].map(
        (own) => Math.hypot(own.clientX - other.clientX, own.clientY - other.clientY) + 1,
      );
      this.zoom(was / is);
    }
    if (other || now.shiftKey || now.buttons > 1) {
      const right = unit(cross([0, 0, 1], this.back()));
      const scale = ((other ? 1 : 2) * orbit.distance) / FOCAL_LENGTH;
      orbit.target = add(add(orbit.target, right, -x * scale), cross(this.back(), right), y * scale);
    } else {
      orbit.azimuth -= 4 * x;
      orbit.elevation = Math.min(Math.max(orbit.elevation + 4 * y, -1.55), 1.55);
    }
  }

  back() {
    const { azimuth, elevation } = this.orbit;
    return [Math.cos(azimuth) * Math.cos(elevation), Math.sin(azimuth) * Math.cos(elevation), Math.sin(elevation)];
  }

  view() {
    const { target, distance } = this.orbit;
    const eye = add(target, this.back(), distance);
    const aspect = this.canvas.width / this.canvas.height;
    const lens = perspective(
      FOCAL_LENGTH * Math.min(aspect, 1),
      aspect,
      distance / 50,
      distance + 30 * this.home.distance,
    );
    return { eye, projection: multiply(lens, lookAt(eye, target)) };
  }
}
