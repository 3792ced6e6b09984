// The whole field: a row for each well, in the server's order, which is the most striped first.

import { colour } from "./chart.js";
import { ago, byId, decibels, element, linkTo, listOfWells, showState, write } from "./dom.js";

const BAR = { step: 8, width: 6, height: 48 };
const drawn = new WeakMap();

function percent(share) {
  if (share === null) return "–";
  return share > 0 && share < 0.001 ? "<0.1%" : `${(100 * share).toFixed(1)}%`;
}

function createRow(name) {
  const minutes = Object.assign(element("canvas", "minutes"), { role: "img", ariaLabel: "Shares by minute" });
  const cells = ["striped", "count", "strongest", "unknown"].map((name) => element("td", `number ${name}`));
  const [well, state] = [element("td", "name", linkTo(name, name)), element("td", "", element("span", "state"))];
  return element("tr", "", well, state, ...cells, element("td", "", minutes), element("td", "age"));
}

function updateRow(row, well) {
  const [, state, striped, count, strongest, unknown, minutes, age] = row.children;
  showState(state.firstChild, well);
  write(striped, percent(well.striped_share));
  write(count, String(well.stripe_count));
  write(strongest, decibels(well.strongest_db));
  write(unknown, percent(well.unknown_share));
  write(age, ago(well.age_seconds));
  drawMinutes(minutes.firstChild, well.minutes);
}

// Striped from the bottom and unknown from the top. A square root keeps small shares in sight.
function drawMinutes(canvas, minutes) {
  const key = JSON.stringify(minutes);
  if (drawn.get(canvas) === key) return;
  drawn.set(canvas, key);
  Object.assign(canvas, { width: BAR.step * minutes.length, height: BAR.height });
  const pen = canvas.getContext("2d");
  const [empty, clean, unknownColour, stripedColour] = ["panel", "line", "unknown", "striped"].map(colour);
  minutes.forEach((shares, at) => {
    const fill = (style, top, height) => {
      pen.fillStyle = style;
      pen.fillRect(at * BAR.step, top, BAR.width, height);
    };
    const [striped, unknown] = shares ?? [0, 0];
    const rise = Math.ceil(Math.sqrt(striped) * BAR.height);
    fill(shares ? clean : empty, 0, BAR.height);
    fill(unknownColour, 0, Math.round(unknown * BAR.height));
    fill(stripedColour, BAR.height - rise, rise);
  });
}

export const showField = listOfWells(byId("rows"), createRow, updateRow);
