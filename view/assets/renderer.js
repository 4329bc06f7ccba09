// A small WebGL2 renderer: one sun with a shadow map, a floor with a grid, and translucent shapes.

import { add, lookAt, multiply, orthographic, unit } from "./math.js";
import { corners } from "./surface.js";

/**
 * @typedef {{ shape: number, pose: number[], colour: number[] }} Item It is translucent if its alpha is under 1.
 * @typedef {{ centre: number[], radius: number, floor: number }} Bounds
 */

const SHADOW_SIZE = 2048;
const SUN = unit([0.35, -0.45, 1]);
const SKY = [0.933, 0.945, 0.961];

const VERTEX_SHADER = `#version 300 es
layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
uniform mat4 pose, projection;
out vec3 point, facing;
void main() {
  point = (pose * vec4(position, 1)).xyz;
  facing = mat3(pose) * normal;
  gl_Position = projection * vec4(point, 1);
}`;

const DEPTH_SHADER = `#version 300 es
void main() {}`;

const COLOUR_SHADER = `#version 300 es
precision highp float;
uniform highp sampler2DShadow shadows;
uniform mat4 sunProjection;
uniform vec4 colour, bounds;
uniform vec3 eye, sun, sky;
uniform bool isFloor;
in vec3 point, facing;
out vec4 pixel;

float sunlight(vec3 normal) {
  vec3 seen = (sunProjection * vec4(point + normal * 0.005 * bounds.w, 1)).xyz * 0.5 + 0.5;
  if (any(greaterThan(abs(seen - 0.5), vec3(0.499)))) return 1.0;
  float sum = 0.0;
  for (int tap = 0; tap < 9; tap++) {
    sum += texture(shadows, seen + vec3(vec2(tap % 3 - 1, tap / 3 - 1) * 1.4 / ${SHADOW_SIZE}.0, -0.0006));
  }
  return sum / 9.0;
}

float grid(float spacing) {
  vec2 cell = point.xy / spacing, width = fwidth(cell), away = abs(fract(cell - 0.5) - 0.5) / width;
  return (1.0 - min(min(away.x, away.y), 1.0)) * (1.0 - smoothstep(0.05, 0.3, max(width.x, width.y)));
}

void main() {
  vec3 view = normalize(eye - point), normal = normalize(facing) * (gl_FrontFacing ? 1.0 : -1.0);
  if (isFloor) {
    float near = 1.0 - smoothstep(0.8, 2.4, distance(point.xy, bounds.xy) / bounds.w);
    pixel = vec4(sky * (1.0 - near * (0.07 * grid(0.1) + 0.12 * grid(1.0)) - 0.15 * (1.0 - sunlight(normal))), 1);
  } else if (colour.a < 1.0) {
    float rim = pow(1.0 - abs(dot(normal, view)), 2.0);
    pixel = vec4(colour.rgb * (0.88 + 0.12 * dot(normal, sun)), colour.a * (1.0 + 0.9 * rim));
  } else {
    float lit = max(dot(normal, sun), 0.0) * sunlight(normal);
    float light = 0.3 + 0.12 * normal.z + 0.22 * max(dot(normal, view), 0.0) + 0.5 * lit;
    float shine = 0.12 * lit * pow(max(dot(normal, normalize(sun + view)), 0.0), 40.0);
    pixel = vec4(pow(pow(colour.rgb, vec3(2.2)) * light + shine, vec3(1.0 / 2.2)), 1);
  }
}`;

export class Renderer {
  /**
   * @param {WebGL2RenderingContext} gl
   * @param {import("./data.js").Shape[]} shapes
   */
  constructor(gl, shapes) {
    this.gl = gl;
    this.depth = this.program(DEPTH_SHADER);
    this.colour = this.program(COLOUR_SHADER);
    this.meshes = shapes.map((shape) => this.upload(shape));
    const vertices = [
      [-1, -1, 0],
      [1, -1, 0],
      [1, 1, 0],
      [-1, 1, 0],
    ];
    this.floor = this.upload({
      vertices,
      triangles: [
        [0, 1, 2],
        [0, 2, 3],
      ],
    });
    this.shadows = gl.createTexture();
    gl.bindTexture(gl.TEXTURE_2D, this.shadows);
    gl.texStorage2D(gl.TEXTURE_2D, 1, gl.DEPTH_COMPONENT24, SHADOW_SIZE, SHADOW_SIZE);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_COMPARE_MODE, gl.COMPARE_REF_TO_TEXTURE);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.LINEAR);
    this.shadowTarget = gl.createFramebuffer();
    gl.bindFramebuffer(gl.FRAMEBUFFER, this.shadowTarget);
    gl.framebufferTexture2D(gl.FRAMEBUFFER, gl.DEPTH_ATTACHMENT, gl.TEXTURE_2D, this.shadows, 0);
    gl.drawBuffers([gl.NONE]);
    gl.enable(gl.DEPTH_TEST);
    gl.enable(gl.BLEND);
    gl.blendFuncSeparate(gl.SRC_ALPHA, gl.ONE_MINUS_SRC_ALPHA, gl.ZERO, gl.ONE);
  }

  /** @param {string} fragmentShader */
  program(fragmentShader) {
    const { gl } = this;
    const program = gl.createProgram();
    for (const [kind, source] of new Map([
      [gl.VERTEX_SHADER + 0, VERTEX_SHADER],
      [gl.FRAGMENT_SHADER, fragmentShader],
    ])) {
      const shader = gl.createShader(kind);
      if (!shader) throw new Error("WebGL2 gave no shader");
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(program, shader);
    }
    gl.linkProgram(program);
    if (!gl.getProgramParameter(program, gl.LINK_STATUS)) throw new Error(`WebGL2: ${gl.getProgramInfoLog(program)}`);
    /** @type {Record<string, WebGLUniformLocation | null>} */
    const known = {};
    return { program, uniform: (/** @type {string} */ name) => (known[name] ??= gl.getUniformLocation(program, name)) };
  }

  /** @param {import("./data.js").Shape} shape */
  upload(shape) {
    const { gl } = this;
    const array = gl.createVertexArray();
    gl.bindVertexArray(array);
    gl.bindBuffer(gl.ARRAY_BUFFER, gl.createBuffer());
    gl.bufferData(gl.ARRAY_BUFFER, corners(shape), gl.STATIC_DRAW);
    for (const attribute of [0, 1]) {
      gl.enableVertexAttribArray(attribute);
      gl.vertexAttribPointer(attribute, 3, gl.FLOAT, false, 24, 12 * attribute);
    }
    return { array, count: 3 * shape.triangles.length };
  }

  /**
   * @param {ReturnType<Renderer["program"]>} program
   * @param {Item[]} items A shape of -1 is the floor.
   */
  paint({ uniform }, items) {
    for (const { shape, pose, colour } of items) {
      const { array, count } = this.meshes[shape] ?? this.floor;
      this.gl.uniformMatrix4fv(uniform("pose"), false, pose);
      this.gl.uniform4fv(uniform("colour"), colour);
      this.gl.uniform1i(uniform("isFloor"), Number(shape < 0));
      this.gl.bindVertexArray(array);
      this.gl.drawArrays(this.gl.TRIANGLES, 0, count);
    }
  }

  /**
   * @param {Item[]} items
   * @param {{ eye: number[], projection: number[] }} view
   * @param {Bounds} bounds
   */
  draw(items, { eye, projection }, { centre, radius, floor }) {
    const { gl, depth, colour } = this;
    const [solid, translucent] = [true, false].map((isSolid) =>
      items.filter((item) => (item.colour[3] === 1) === isSolid),
    );
    const sunProjection = multiply(
      orthographic(1.1 * radius, 5 * radius),
      lookAt(add(centre, SUN, 2 * radius), centre),
    );
    gl.bindTexture(gl.TEXTURE_2D, null);
    gl.bindFramebuffer(gl.FRAMEBUFFER, this.shadowTarget);
    gl.viewport(0, 0, SHADOW_SIZE, SHADOW_SIZE);
    gl.clear(gl.DEPTH_BUFFER_BIT);
    gl.useProgram(depth.program);
    gl.uniformMatrix4fv(depth.uniform("projection"), false, sunProjection);
    this.paint(depth, solid);

    gl.bindFramebuffer(gl.FRAMEBUFFER, null);
    gl.bindTexture(gl.TEXTURE_2D, this.shadows);
    gl.viewport(0, 0, gl.drawingBufferWidth, gl.drawingBufferHeight);
    gl.clearColor(SKY[0], SKY[1], SKY[2], 1);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    gl.useProgram(colour.program);
    gl.uniformMatrix4fv(colour.uniform("projection"), false, projection);
    gl.uniformMatrix4fv(colour.uniform("sunProjection"), false, sunProjection);
    gl.uniform4fv(colour.uniform("bounds"), [...centre, radius]);
    for (const [name, value] of Object.entries({ eye, sun: SUN, sky: SKY })) gl.uniform3fv(colour.uniform(name), value);
    const size = 2.5 * radius;
    const pose = [
      [size, 0, 0, 0],
      [0, size, 0, 0],
      [0, 0, 1, 0],
      [centre[0], centre[1], floor - 0.002 * radius, 1],
    ].flat();
    this.paint(colour, eye[2] > floor ? [...solid, { shape: -1, pose, colour: [...SKY, 1] }] : solid);

    // A region often lies inside a body, so its hidden part shows faintly.
    gl.depthMask(false);
    gl.depthFunc(gl.GREATER);
    this.paint(
      colour,
      translucent.map((item) => ({ ...item, colour: item.colour.with(3, item.colour[3] * 0.45) })),
    );
    gl.depthFunc(gl.LEQUAL);
    this.paint(colour, translucent);
    gl.depthMask(true);
  }
}
