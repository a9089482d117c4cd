// What can be shown on the surface. A field has a name and gives a layer: values by vertex or by
// triangle, their colours, the step between lines, a legend, and a text for one value.
"use strict";

function decode(base64, ArrayType) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new ArrayType(bytes.buffer);
}

function element(tag, properties = {}, children = []) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const rounded = (value, digits) => String(Number(value.toPrecision(digits)));
const css = (colour) => `rgb(${colour.join(" ")})`;

/** A function from values in a range to colours along evenly spaced stops. */
function ramp(stops, [low, high]) {
  const table = Array.from({ length: 256 }, (_, level) => {
    const position = (level / 255) * (stops.length - 1);
    const index = Math.min(Math.floor(position), stops.length - 2);
    return stops[index].map((from, k) => from + (position - index) * (stops[index + 1][k] - from));
  });
  const scale = 255 / (high - low);
  return (value) => table[Math.max(0, Math.min(255, Math.round((value - low) * scale)))];
}

function colourBar(caption, stops, [low, high]) {
  const least = (high - low) / 8;
  const step = [1, 2, 5, 10].map((factor) => factor * 10 ** Math.floor(Math.log10(least))).find((s) => s >= least);
  const bar = element("div", { className: "ramp", style: `background: linear-gradient(90deg, ${stops.map(css)})` });
  for (let tick = Math.ceil(low / step); tick * step <= high; tick++) {
    const style = `left: ${(100 * (tick * step - low)) / (high - low)}%`;
    bar.append(element("span", { style }, [rounded(tick * step, 7)]));
  }
  return [caption, bar];
}

/** v or u_e over time. A `centred` scale has zero in its middle. */
function potentialField(name, caption, snapshots, stops, centred, noValue) {
  const whole = [0, 1].map((end) => (end ? Math.max : Math.min)(...snapshots.map((shot) => shot.range[end])));
  return {
    name,
    layer({ frame, rescale }) {
      const { range: [low, high], levels } = snapshots[frame];
      const toValue = (level) => (level === noValue ? NaN : low + (level * (high - low)) / (noValue - 1));
      let range = rescale ? [low, high] : whole;
      if (centred) range = [-1, 1].map((sign) => sign * Math.max(...range.map(Math.abs)));
      if (range[1] - range[0] < 1e-3) range = [range[0] - 1, range[1] + 1];
      return {
        values: Float32Array.from(decode(levels, Uint8Array), toValue),
        colour: ramp(stops, range),
        legend: colourBar(caption, stops, range),
        describe: (value) => (Number.isNaN(value) ? "" : `≈ ${rounded(value, 3)} mV`),
      };
    },
  };
}

/** A figure of a beat at each vertex, from one map for each beat. `missing` says what it means to have none. */
function mapField(name, caption, unit, maps, stops, missing) {
  const layers = maps.map(({ values, range, step }) => ({
    values: decode(values, Float32Array),
    step,
    colour: range && ramp(stops, range),
    legend: range
      ? colourBar(`${caption} (${unit})${step ? `, with a line every ${rounded(step, 3)} ${unit}` : ""}`, stops, range)
      : [`The whole surface is ${missing}.`],
    describe: (value) => (Number.isNaN(value) ? missing : `${rounded(value, 4)} ${unit}`),
  }));
  return { name, layer: ({ beat }) => layers[beat] };
}

/** A number for each triangle, with a line round each patch. */
function patchField(name, numbers, colour, describe, legend) {
  const values = decode(numbers, Uint32Array);
  const present = [...new Set(values)].sort((a, b) => a - b);
  const layer = { values, byTriangle: true, step: 1, colour, describe, legend: legend(present) };
  return { name, layer: () => layer };
}

function potentialFields({ v, ue, palettes, noValue }) {
  return [
    v?.length && potentialField("v", "Transmembrane potential (mV)", v, palettes.potential, false, noValue),
    ue?.length && potentialField("uₑ", "Extracellular potential (mV)", ue, palettes.signed, true, noValue),
  ].filter(Boolean);
}

function mapFields({ beats, regions, subdomains, palettes }) {
  const maps = (figure) => beats.map((beat) => beat[figure]);
  const unfinished = "without a finished action potential";
  const { series, blank } = palettes;
  const regionColour = (region) => (region === 0 ? blank : series[region % series.length]);
  const regionName = (region) => (region === 0 ? "base tissue" : `region ${region}`);
  const key = (region) =>
    element("span", {}, [element("i", { style: `background: ${css(regionColour(region))}` }), regionName(region)]);
  const regionKeys = (present) => [element("div", { className: "keys" }, present.slice(0, 12).map(key))];
  // Steps of the golden ratio keep subdomains with near numbers far apart in colour.
  const spectrum = ramp(palettes.time, [0, 1]);
  const subdomainColour = (subdomain) => spectrum((subdomain * 0.618034) % 1);
  const subdomainCount = (present) => [`Subdomains that reach the surface: ${present.length}`];
  return [
    mapField("Activation", "Activation time", "ms", maps("activation"), palettes.time, "not activated"),
    mapField("Velocity", "Conduction velocity", "m/s", maps("velocity"), palettes.duration, "without a wave"),
    mapField("APD", "APD90", "ms", maps("apd"), palettes.duration, unfinished),
    mapField("Repolarization", "Repolarization time", "ms", maps("repolarization"), palettes.time, unfinished),
    regions && patchField("Regions", regions, regionColour, regionName, regionKeys),
    subdomains && patchField("Partition", subdomains, subdomainColour, (n) => `subdomain ${n}`, subdomainCount),
  ].filter(Boolean);
}
