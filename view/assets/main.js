// The player, which ties the views to one clock.

import { instantAt } from "./data.js";
import { byId, html } from "./dom.js";
import { GraphView } from "./graph.js";
import { Plots, jointSeries, marginSeries } from "./plots.js";
import { Stage } from "./stage.js";

const STATUS = {
  verified: "verified",
  refused: "this motion does not satisfy the task",
  attempt: "no plan: the postures of the nearest attempt",
  scene: "the scene at its start",
  recorded: "recorded",
};

/** @type {import("./data.js").Data} */
const data = JSON.parse(byId("data", HTMLElement).textContent ?? "");
const [play, scrub] = [byId("play", HTMLButtonElement), byId("scrub", HTMLInputElement)];
const [speed, regions, branch] = ["speed", "regions", "take"].map((id) => byId(id, HTMLSelectElement));
const canvas = byId("canvas", HTMLCanvasElement);
const gl = canvas.getContext("webgl2", { alpha: false, preserveDrawingBuffer: true });
const stage = gl && new Stage(canvas, gl, data, redraw);
const graph = new GraphView(byId("graph", HTMLElement), data.graph);

/** `tick` is when the last frame was drawn while playing. */
const player = {
  take: data.takes[0],
  plots: /** @type {Plots[]} */ ([]),
  time: 0,
  isPlaying: false,
  tick: 0,
  isDue: false,
};
const duration = () => player.take.times[player.take.times.length - 1];

function redraw() {
  if (!player.isDue) requestAnimationFrame(draw);
  player.isDue = true;
}

function draw() {
  player.isDue = false;
  if (player.isPlaying) {
    const now = performance.now();
    player.time = Math.min(player.time + ((now - player.tick) / 1000) * Number(speed.value), duration());
    player.tick = now;
    setPlaying(player.time < duration());
  }
  const instant = instantAt(player.take, player.time);
  stage?.draw(player.take, instant, regions.value);
  graph.light(instant.stretch.arcs);
  for (const plots of player.plots) plots.show(instant);
  scrub.value = String(player.time);
  byId("time", HTMLElement).textContent = `${player.time.toFixed(2)} / ${duration().toFixed(2)} s`;
}

/** @param {boolean} isPlaying */
function setPlaying(isPlaying) {
  if (isPlaying && !player.isPlaying)
    Object.assign(player, { tick: performance.now(), time: player.time < duration() ? player.time : 0 });
  player.isPlaying = isPlaying;
  play.textContent = isPlaying ? "Pause" : "Play";
  if (isPlaying) redraw();
}

/** @param {number} time */
function seek(time) {
  setPlaying(false);
  player.time = Math.min(Math.max(time, 0), duration());
  redraw();
}

/** @param {number} index */
function choose(index) {
  const take = (player.take = data.takes[index]);
  player.plots = [
    new Plots(byId("margins", HTMLElement), marginSeries(take), take.times, seek),
    new Plots(byId("joints", HTMLElement), jointSeries(take), take.times, seek),
  ];
  scrub.max = String(duration());
  seek(player.time);
}

/** @param {import("./data.js").Fault} fault */
function explain({ code, message, labels, help }) {
  const lines = labels.map((label) =>
    html("p", {}, [html("code", { title: label.text }, [label.text]), `${label.place} ${label.message}`]),
  );
  const panel = byId("fault", HTMLElement);
  panel.replaceChildren(html("strong", {}, [`${code} ${message}`]), ...lines, html("p", {}, [help ?? ""]));
  panel.hidden = false;
}

document.title = `${data.task} · taskc`;
byId("task", HTMLElement).textContent = data.task;
Object.assign(byId("status", HTMLElement), { textContent: STATUS[data.status], className: data.status });
if (!gl)
  canvas.replaceWith(
    html("p", { style: "margin: auto" }, ["The 3D view needs WebGL2, which this browser does not offer."]),
  );
if (data.fault) explain(data.fault);
branch.append(...data.takes.map((take) => html("option", {}, [take.name])));
branch.hidden = data.takes.length === 1;

play.onclick = () => setPlaying(!player.isPlaying);
scrub.oninput = () => seek(Number(scrub.value));
branch.onchange = () => choose(branch.selectedIndex);
regions.onchange = redraw;
new ResizeObserver(redraw).observe(canvas);
document.onkeydown = ({ key, target }) => {
  if (target !== document.body) return;
  if (key === " ") setPlaying(!player.isPlaying);
  if (key === "ArrowLeft" || key === "ArrowRight") seek(player.time + (key === "ArrowLeft" ? -0.05 : 0.05));
};
choose(0);
// An attempt opens where it went wrong.
seek(data.status === "attempt" ? duration() : 0);
