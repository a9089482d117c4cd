// A z-buffer renderer on a 2D canvas, which needs no GPU. The surface is rasterised once for each
// view; a new time or field only colours the pixels again.
"use strict";

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

/** An orthographic view of some points. `axes` are the picture's right, its top, and the viewer. */
class Camera {
  constructor(points, firstAxes) {
    this.points = points;
    this.firstAxes = firstAxes;
    const low = [Infinity, Infinity, Infinity];
    const high = [-Infinity, -Infinity, -Infinity];
    for (let i = 0; i < points.length; i += 3) {
      firstAxes.forEach((axis, k) => {
        const along = dot(axis, points.subarray(i, i + 3));
        low[k] = Math.min(low[k], along);
        high[k] = Math.max(high[k], along);
      });
    }
    const middle = low.map((value, k) => (value + high[k]) / 2);
    this.centre = [0, 1, 2].map((k) => dot(middle, firstAxes.map((axis) => axis[k])));
    this.extent = high.map((value, k) => value - low[k]);
    this.reset();
  }

  reset() {
    this.axes = [...this.firstAxes];
    this.zoom = 1;
    this.shift = [0, 0];
  }

  /** Turns the tissue by angles towards the right and the top of the picture. */
  turn(angles) {
    angles.forEach((angle, k) => {
      const [along, viewer] = [this.axes[k], this.axes[2]];
      const [sin, cos] = [Math.sin(angle), Math.cos(angle)];
      this.axes[k] = along.map((value, i) => cos * value + sin * viewer[i]);
      this.axes[2] = viewer.map((value, i) => cos * value - sin * along[i]);
    });
  }

  /** The pixels in a cm. */
  scale(width, height) {
    return 0.84 * this.zoom * Math.min(width / this.extent[0], height / this.extent[1]);
  }

  /** The column, row and depth of each point, in pixels. */
  project(width, height, points = this.points) {
    const scale = this.scale(width, height);
    const origin = [width / 2 + this.shift[0] * height, height / 2 + this.shift[1] * height, 0];
    const projected = new Float64Array(points.length);
    this.axes.forEach((axis, k) => {
      const [x, y, z] = axis.map((value) => value * (k === 1 ? -scale : scale));
      const offset = origin[k] - dot([x, y, z], this.centre);
      for (let i = 0; i < points.length; i += 3) {
        projected[i + k] = offset + x * points[i] + y * points[i + 1] + z * points[i + 2];
      }
    });
    return projected;
  }
}

/** The nearest triangle at each pixel, and the weights there of its second and third corner. */
class Raster {
  constructor(camera, triangles, light, width, height) {
    Object.assign(this, { triangles, width, height });
    this.triangle = new Int32Array(width * height).fill(-1);
    this.depth = new Float32Array(width * height).fill(-Infinity);
    this.weights = new Float32Array(2 * width * height);
    this.brightness = new Float32Array(triangles.length / 3);
    const projected = camera.project(width, height);
    for (let index = 0; index < this.brightness.length; index++) this.add(index, projected, light);
  }

  add(index, projected, light) {
    const { triangles, width, height, depth, weights } = this;
    const a = 3 * triangles[3 * index], b = 3 * triangles[3 * index + 1], c = 3 * triangles[3 * index + 2];
    const x0 = projected[a], y0 = projected[a + 1], z0 = projected[a + 2];
    const x1 = projected[b] - x0, y1 = projected[b + 1] - y0, z1 = projected[b + 2] - z0;
    const x2 = projected[c] - x0, y2 = projected[c + 1] - y0, z2 = projected[c + 2] - z0;
    const area = x1 * y2 - y1 * x2;
    if (area === 0) return;
    // Rows run downwards, hence the sign of the second component.
    const normal = [y1 * z2 - z1 * y2, x1 * z2 - z1 * x2, area];
    this.brightness[index] = 0.66 + (0.34 * Math.abs(dot(normal, light))) / Math.sqrt(dot(normal, normal));

    const left = Math.max(0, Math.ceil(x0 + Math.min(0, x1, x2)));
    const right = Math.min(width - 1, x0 + Math.max(0, x1, x2));
    const bottom = Math.min(height - 1, y0 + Math.max(0, y1, y2));
    for (let y = Math.max(0, Math.ceil(y0 + Math.min(0, y1, y2))); y <= bottom; y++) {
      for (let x = left; x <= right; x++) {
        const second = ((x - x0) * y2 - (y - y0) * x2) / area;
        const third = ((y - y0) * x1 - (x - x0) * y1) / area;
        const pixel = y * width + x;
        const z = z0 + second * z1 + third * z2;
        if (second < -1e-9 || third < -1e-9 || second + third > 1 + 1e-9 || z <= depth[pixel]) continue;
        depth[pixel] = z;
        this.triangle[pixel] = index;
        weights[2 * pixel] = second;
        weights[2 * pixel + 1] = third;
      }
    }
  }

  /** A layer's value at a pixel that shows the tissue. */
  valueAt(layer, pixel) {
    const { triangles, weights } = this;
    const { values } = layer;
    const index = this.triangle[pixel];
    if (layer.byTriangle) return values[index];
    const first = values[triangles[3 * index]];
    return (
      first +
      weights[2 * pixel] * (values[triangles[3 * index + 1]] - first) +
      weights[2 * pixel + 1] * (values[triangles[3 * index + 2]] - first)
    );
  }

  /** Colours a canvas by a layer, with a line wherever its value passes a multiple of `layer.step`. */
  paint(canvas, layer, blank) {
    const { width, height, triangle, brightness } = this;
    const image = new ImageData(width, height);
    const bytes = image.data;
    const bandsAbove = new Float32Array(width).fill(NaN);
    for (let y = 0, pixel = 0; y < height; y++) {
      for (let x = 0; x < width; x++, pixel++) {
        if (triangle[pixel] < 0) {
          bandsAbove[x] = NaN;
          continue;
        }
        const value = this.valueAt(layer, pixel);
        const colour = Number.isNaN(value) ? blank : layer.colour(value);
        let shade = brightness[triangle[pixel]];
        if (layer.step) {
          const band = Math.floor(value / layer.step);
          const differs = Math.abs(band - bandsAbove[x]) > 0 || (x > 0 && Math.abs(band - bandsAbove[x - 1]) > 0);
          if (differs) shade *= 0.3;
          bandsAbove[x] = band;
        }
        bytes[4 * pixel] = colour[0] * shade;
        bytes[4 * pixel + 1] = colour[1] * shade;
        bytes[4 * pixel + 2] = colour[2] * shade;
        bytes[4 * pixel + 3] = 255;
      }
    }
    Object.assign(canvas, { width, height });
    canvas.getContext("2d").putImageData(image, 0, 0);
  }
}

/** Draws the x, y and z axes in the lower left corner of a canvas. */
function drawAxes(canvas, camera) {
  const context = canvas.getContext("2d");
  const scale = canvas.height / canvas.clientHeight;
  context.setTransform(scale, 0, 0, scale, 30 * scale, canvas.height - 34 * scale);
  Object.assign(context, { font: "11px sans-serif", textAlign: "center", textBaseline: "middle" });
  context.fillStyle = context.strokeStyle = "#626c7c";
  ["x", "y", "z"].forEach((name, k) => {
    const [x, y] = [camera.axes[0][k], -camera.axes[1][k]];
    const length = Math.hypot(x, y);
    if (length < 0.15) return;
    context.beginPath();
    context.moveTo(0, 0);
    context.lineTo(18 * x, 18 * y);
    context.stroke();
    context.fillText(name, (18 + 7 / length) * x, (18 + 7 / length) * y);
  });
}

/** A canvas's context, in the pixels of the page. */
function overlay(canvas) {
  const context = canvas.getContext("2d");
  const scale = canvas.height / canvas.clientHeight;
  context.setTransform(scale, 0, 0, scale, 0, 0);
  return Object.assign(context, { font: "12px sans-serif", textBaseline: "middle", lineJoin: "round" });
}

/** Draws a bar of a round length in the lower right corner of a canvas. */
function drawScaleBar(canvas, camera) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  const perMillimetre = camera.scale(width, height) / 10;
  const most = width / 4 / perMillimetre;
  const length = [5, 2, 1].map((factor) => factor * 10 ** Math.floor(Math.log10(most))).find((mm) => mm <= most);
  const context = Object.assign(overlay(canvas), { fillStyle: "#202630", textAlign: "right" });
  const left = width - 8 - length * perMillimetre;
  context.fillRect(left, height - 11, length * perMillimetre, 3);
  context.fillText(`${Number(length.toPrecision(1))} mm`, left - 6, height - 9);
}

/** Draws a disc at each probe and a diamond at each stimulus, with their names, through the tissue. */
function drawMarks(canvas, camera, marks) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  const context = overlay(canvas);
  for (const { kind, name, point } of marks) {
    const [x, y] = camera.project(width, height, point);
    const isProbe = kind === "probe";
    context.beginPath();
    if (isProbe) context.arc(x, y, 4, 0, 2 * Math.PI);
    else [[7, 0], [0, 7], [-7, 0], [0, -7]].forEach(([right, down]) => context.lineTo(x + right, y + down));
    context.closePath();
    Object.assign(context, { fillStyle: isProbe ? "white" : "#ffd400", strokeStyle: "#202630", lineWidth: 1.5 });
    context.fill();
    context.stroke();

    const toLeft = x > width / 2;
    const place = [x + (toLeft ? -9 : 9), y + (isProbe ? -9 : 9)];
    Object.assign(context, { fillStyle: "#202630", strokeStyle: "white", lineWidth: 3, textAlign: toLeft ? "right" : "left" });
    context.strokeText(name, ...place);
    context.fillText(name, ...place);
  }
}
