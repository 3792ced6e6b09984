// Draws a well's picture: the waterfall with its marks, and the probability under it.

import { words } from "./dom.js";

const MARGIN = { left: 62, right: 10, top: 8, bottom: 26 };
const TRACE_HEIGHT = 76;
const GAP = 14;
const RAMP = [[10, 18, 38], [26, 62, 116], [38, 132, 168], [130, 208, 196], [250, 252, 232]];

// Opaque pixels for shades 1 to 255. Shade 0, which means no data, stays transparent.
const PALETTE = new Uint32Array(
  Uint8ClampedArray.from({ length: 256 * 4 }, (_, index) => {
    const [shade, part] = [index >> 2, index & 3];
    if (shade === 0) return 0;
    if (part === 3) return 255;
    const place = ((shade - 1) / 255) * (RAMP.length - 1);
    const [below, above] = RAMP.slice(Math.floor(place));
    return below[part] + (above[part] - below[part]) * (place % 1);
  }).buffer,
);

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

export function drawScale(canvas) {
  const pixels = new Uint8ClampedArray(PALETTE.slice(1).buffer);
  canvas.getContext("2d").putImageData(new ImageData(pixels, 255, 1), 0, 0);
}

export function drawChart(canvas, picture) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  if (!picture) return;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "12px system-ui, sans-serif";
  const across = { x: MARGIN.left, width: width - MARGIN.left - MARGIN.right };
  const trace = { ...across, y: height - MARGIN.bottom - TRACE_HEIGHT, height: TRACE_HEIGHT };
  const fall = { ...across, y: MARGIN.top, height: trace.y - GAP - MARGIN.top };

  pen.fillStyle = colour("panel");
  for (const box of [fall, trace]) pen.fillRect(box.x, box.y, box.width, box.height);
  drawWaterfall(pen, fall, picture);
  for (const span of picture.unknown) {
    drawUnknown(pen, part(fall, span), words(span.reason));
    drawUnknown(pen, part(trace, span), "");
  }
  for (const stripe of picture.stripes) drawStripe(pen, part(fall, stripe), stripe.open);
  drawProbability(pen, trace, picture.probability);
  drawAxes(pen, fall, trace, picture);
}

function part(box, { left, right, top = 0, bottom = 1 }) {
  return {
    x: box.x + left * box.width,
    y: box.y + top * box.height,
    width: Math.max((right - left) * box.width, 1),
    height: (bottom - top) * box.height,
  };
}

function drawWaterfall(pen, box, picture) {
  const shades = atob(picture.shades);
  if (!shades) return;
  const columns = picture.probability.length;
  const image = new ImageData(columns, shades.length / columns);
  const pixels = new Uint32Array(image.data.buffer);
  for (let index = 0; index < shades.length; index++) {
    pixels[index] = PALETTE[shades.charCodeAt(index)];
  }
  const source = new OffscreenCanvas(image.width, image.height);
  source.getContext("2d").putImageData(image, 0, 0);
  pen.drawImage(source, box.x, box.y, box.width, box.height);
}

function drawUnknown(pen, box, label) {
  pen.save();
  pen.beginPath();
  pen.rect(box.x, box.y, box.width, box.height);
  pen.clip();
  pen.beginPath();
  for (let x = box.x - box.height; x < box.x + box.width; x += 9) {
    pen.moveTo(x, box.y + box.height);
    pen.lineTo(x + box.height, box.y);
  }
  pen.strokeStyle = colour("unknown");
  pen.globalAlpha = 0.55;
  pen.stroke();
  pen.globalAlpha = 1;
  const room = pen.measureText(label).width + 10;
  if (label && room < box.width) {
    pen.fillStyle = colour("page");
    pen.fillRect(box.x, box.y, room, 20);
    pen.fillStyle = colour("unknown");
    pen.fillText(label, box.x + 5, box.y + 14);
  }
  pen.restore();
}

function drawStripe(pen, box, open) {
  pen.save();
  pen.strokeStyle = colour("striped");
  pen.lineWidth = 1.5;
  pen.setLineDash(open ? [6, 4] : []);
  pen.strokeRect(box.x - 1.5, box.y, box.width + 3, box.height);
  pen.restore();
}

function drawProbability(pen, box, probability) {
  pen.fillStyle = colour("line");
  pen.fillRect(box.x, box.y + box.height / 2, box.width, 1);
  pen.beginPath();
  probability.forEach((value, column) => {
    if (value === null) return;
    const x = box.x + ((column + 0.5) / probability.length) * box.width;
    const y = box.y + 2 + (1 - value) * (box.height - 4);
    if (column === 0 || probability[column - 1] === null) pen.moveTo(x, y);
    else pen.lineTo(x, y);
  });
  pen.strokeStyle = colour("text");
  pen.stroke();
}

function drawAxes(pen, fall, trace, picture) {
  pen.fillStyle = colour("faint");
  pen.textAlign = "right";
  pen.textBaseline = "middle";
  const [top, bottom] = picture.depths_m || [0, picture.channels];
  for (const { value, fraction } of ticks(top, bottom, fall.height / 60)) {
    pen.fillText(+value.toPrecision(8), fall.x - 6, fall.y + fraction * fall.height);
  }
  for (const value of [0, 0.5, 1]) {
    pen.fillText(value, trace.x - 6, trace.y + 2 + (1 - value) * (trace.height - 4));
  }
  pen.textAlign = "center";
  drawUpright(pen, picture.depths_m ? "Depth (m)" : "Channel", fall);
  drawUpright(pen, "P(stripe)", trace);
  const times = ticks(picture.start_ms, picture.end_ms, trace.width / 110);
  const digits = times.every(({ value }) => value % 1000 === 0) ? 19 : 23;
  for (const { value, fraction } of times) {
    const x = trace.x + fraction * trace.width;
    const label = new Date(value).toISOString().slice(11, digits);
    pen.fillRect(x, trace.y + trace.height, 1, 4);
    if (x + pen.measureText(label).width / 2 < trace.x + trace.width + MARGIN.right) {
      pen.fillText(label, x, trace.y + trace.height + 15);
    }
  }
}

function drawUpright(pen, text, box) {
  pen.save();
  pen.translate(8, box.y + box.height / 2);
  pen.rotate(-Math.PI / 2);
  pen.fillText(text, 0, 0);
  pen.restore();
}

// Round values between two ends, which may be in either order, and how far along each one lies.
function ticks(first, last, wanted) {
  const rough = Math.abs(last - first) / Math.max(wanted, 2);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const lowest = Math.ceil(Math.min(first, last) / step);
  const count = Math.floor(Math.max(first, last) / step) - lowest + 1;
  return Array.from({ length: count }, (_, index) => {
    const value = (lowest + index) * step;
    return { value, fraction: (value - first) / (last - first) };
  });
}
