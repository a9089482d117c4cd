// Two panels that share one camera, and the controls under them.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const triangles = decode(data.triangles, Uint16Array);
const camera = new Camera(decode(data.points, Float32Array), data.view);
const slider = byId("time");
const beat = byId("beat");
beat.append(...data.beats.map(({ name }) => new Option(name)));
beat.parentElement.hidden = data.beats.length < 2;

let raster = null;
let dragging = false;
let player = null;

/** A canvas with its tabs and its legend. */
class Panel {
  constructor(root, fields) {
    this.canvas = root.querySelector("canvas");
    this.legend = root.querySelector(".legend");
    this.readout = root.querySelector("output");
    this.tabs = fields.map((field) => element("button", { onclick: () => this.choose(field) }, [field.name]));
    root.querySelector(".tabs").append(...this.tabs);
    root.hidden = fields.length === 0;
    this.field = fields[0];
    this.followPointer();
  }

  choose(field) {
    this.field = field;
    this.draw();
  }

  draw() {
    if (!this.field || !raster) return;
    for (const tab of this.tabs) tab.setAttribute("aria-pressed", tab.textContent === this.field.name);
    this.layer = this.field.layer({ frame: slider.valueAsNumber, rescale: byId("rescale").checked, beat: beat.selectedIndex });
    raster.paint(this.canvas, this.layer, data.palettes.blank);
    drawAxes(this.canvas, camera);
    drawScaleBar(this.canvas, camera);
    drawMarks(this.canvas, camera, data.marks);
    this.legend.replaceChildren(...this.layer.legend);
    this.readout.value = "";
  }

  followPointer() {
    const { canvas } = this;
    let last = null;
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      dragging = true;
      last = event;
    };
    canvas.onpointerup = canvas.onpointercancel = () => {
      dragging = false;
      viewChanged();
    };
    canvas.onpointerleave = () => (this.readout.value = "");
    canvas.onpointermove = (event) => {
      if (!dragging) return this.read(event);
      const moved = [event.clientX - last.clientX, event.clientY - last.clientY].map((d) => d / canvas.clientHeight);
      if (event.shiftKey) camera.shift = camera.shift.map((shift, k) => shift + moved[k]);
      else camera.turn([3.5 * moved[0], -3.5 * moved[1]]);
      last = event;
      viewChanged();
    };
  }

  read({ offsetX, offsetY }) {
    const scale = raster.height / this.canvas.clientHeight;
    const pixel = Math.floor(offsetY * scale) * raster.width + Math.floor(offsetX * scale);
    this.readout.value = raster.triangle[pixel] >= 0 ? this.layer.describe(raster.valueAt(this.layer, pixel)) : "";
  }
}

const potentials = new Panel(byId("potentials"), potentialFields(data));
const maps = new Panel(byId("maps"), mapFields(data));
const cursors = [...document.querySelectorAll("[data-cursor]")].map((figure) => ({
  line: figure.appendChild(element("div", { className: "cursor", hidden: true })),
  ...JSON.parse(figure.dataset.cursor),
}));

function drawView() {
  // Twice the pixels smooth the edges, but would make turning slow.
  const density = dragging ? 1 : 2;
  const [width, height] = [maps.canvas.clientWidth, maps.canvas.clientHeight].map((n) => density * Math.max(1, n));
  raster = new Raster(camera, triangles, data.light, width, height);
  potentials.draw();
  maps.draw();
}

let pendingView = 0;
function viewChanged() {
  cancelAnimationFrame(pendingView);
  pendingView = requestAnimationFrame(drawView);
}

function timeChanged() {
  const time = data.times[slider.valueAsNumber];
  byId("clock").value = `${rounded(time, 6)} ms`;
  for (const { line, span, times } of cursors) {
    const fraction = (time - times[0]) / (times[1] - times[0]);
    line.hidden = !(fraction >= 0 && fraction <= 1);
    line.style.left = `${100 * (span[0] + fraction * (span[1] - span[0]))}%`;
  }
  potentials.draw();
}

function togglePlay() {
  const advance = () => {
    slider.value = (slider.valueAsNumber + 1) % data.times.length;
    timeChanged();
  };
  clearInterval(player);
  player = player ? null : setInterval(advance, Math.min(250, Math.max(40, 5000 / data.times.length)));
  byId("play").textContent = player ? "Pause" : "Play";
}

function zoom(factor) {
  camera.zoom *= factor;
  camera.shift = camera.shift.map((shift) => shift * factor);
  viewChanged();
}

slider.oninput = byId("rescale").onchange = timeChanged;
beat.onchange = () => maps.draw();
byId("play").onclick = togglePlay;
byId("zoom-in").onclick = () => zoom(1.25);
byId("zoom-out").onclick = () => zoom(0.8);
byId("reset").onclick = () => {
  camera.reset();
  viewChanged();
};
window.onresize = viewChanged;

document.querySelector(".player").hidden = !potentials.field;
if (potentials.field) {
  // Open when half of the surface has activated, so that there is a front to see.
  const activated = decode(data.beats[0].activation.values, Float32Array).filter(Number.isFinite).sort();
  const halfway = data.times.findIndex((time) => time >= activated[activated.length >> 1]);
  slider.max = data.times.length - 1;
  slider.value = halfway >= 0 ? halfway : slider.max;
  timeChanged();
}
drawView();
