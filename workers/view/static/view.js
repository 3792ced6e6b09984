// Polls the server, and shows the whole field or the well that the address names.

import { drawChart, drawScale } from "./chart.js";
import { ago, byId, decibels, element, linkTo, listOfWells, showState, words, write } from "./dom.js";
import { showField } from "./field.js";

const POLL_MS = 400;
const TIMEOUT_MS = 15000;
const FILTER_FROM_WELLS = 12;

const clock = (time) => time.slice(0, 23).replace("T", " ");
const asked = () => new URLSearchParams(location.hash.slice(1)).get("well");
let shown = null;
let paused = false;

const showLinks = listOfWells(
  byId("wells"),
  (name) => element("li", "", linkTo(name, element("span", "name", name), element("span", "state"), element("span", "age"))),
  ({ firstChild: link }, well) => {
    link.setAttribute("aria-current", well.name === asked());
    showState(link.children[1], well);
    write(link.children[2], ago(well.age_seconds));
  },
);

function eventRow(event) {
  const open = event.closed_by === null;
  const seconds = Number(BigInt(event.end_time_ns) - BigInt(event.start_time_ns)) / 1e9;
  const range = (first, last) => (first === null ? "" : `${Math.round(first)} to ${Math.round(last)}`);
  return element(
    "tr",
    open ? "open" : "",
    element("td", "", clock(event.start_time)),
    element("td", "number", open ? "" : seconds.toFixed(3)),
    element("td", "number", range(event.start_channel, event.end_channel)),
    element("td", "number", range(event.start_depth_m, event.end_depth_m)),
    element("td", "", event.kind),
    element("td", "number strength", decibels(event.strength_db)),
    element("td", "number", event.peak_probability.toFixed(2)),
    element("td", "", open ? "still open" : event.became_background ? "became background" : words(event.closed_by)),
  );
}

function describeModel({ model_id: used, assigned_model_id: assigned }) {
  if (!assigned || assigned === used) return used ?? "none";
  return used ? `${used}, then ${assigned} from the next block` : assigned;
}

function showWell(well) {
  const { picture } = well;
  byId("well").hidden = false;
  write(byId("name"), well.name);
  showState(byId("state"), well);
  write(byId("age"), ago(well.age_seconds));
  write(byId("recorded"), picture ? clock(new Date(picture.end_ms).toISOString()) : "not known yet");
  write(byId("model"), describeModel(well));
  write(byId("fibre"), picture ? `${picture.channels} channels at ${+picture.sample_rate.toFixed(2)} Hz` : "not known yet");
  write(byId("decibels"), picture ? `${picture.decibels.join(" to +")} dB over each depth's background` : "");
  if (JSON.stringify(well.events) !== JSON.stringify(shown?.events)) {
    byId("events").replaceChildren(...well.events.map(eventRow));
  }
  byId("no-events").hidden = well.events.length > 0;
  shown = well;
  drawChart(byId("chart"), picture);
}

async function get(path) {
  const response = await fetch(path, { signal: AbortSignal.timeout(TIMEOUT_MS) }).catch(() => {
    throw new Error("The view's server does not answer.");
  });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

async function refresh() {
  const { wells, connected } = await get("api/wells");
  const chosen = wells.find((well) => well.name === asked())?.name;
  const wanted = byId("filter").value.toLowerCase();
  const listed = wells.filter((well) => well.name.toLowerCase().includes(wanted));
  document.body.classList.toggle("whole", !chosen);
  byId("filter").hidden = wells.length < FILTER_FROM_WELLS;
  byId("empty").hidden = wells.length > 0;
  byId("field").hidden = Boolean(chosen) || !wells.length;
  byId("back").hidden = !chosen;
  showField(chosen ? [] : listed);
  showLinks(chosen ? listed : []);
  if (!chosen) [byId("well").hidden, shown] = [true, null];
  if (!connected) throw new Error("Kafka does not answer.");
  if (chosen && !(paused && chosen === shown?.name)) {
    showWell(await get(`api/well?${new URLSearchParams({ name: chosen })}`));
  }
}

byId("pause").addEventListener("click", ({ target }) => {
  paused = !paused;
  target.setAttribute("aria-pressed", paused);
  write(target, paused ? "Resume" : "Pause");
});
addEventListener("resize", () => drawChart(byId("chart"), shown?.picture));
drawScale(byId("scale"));

for (;;) {
  let problem = "";
  if (!document.hidden) {
    await refresh().catch((error) => (problem = `${error.message} What you see may be out of date.`));
  }
  write(byId("problem"), problem);
  byId("problem").hidden = !problem;
  await new Promise((resolve) => setTimeout(resolve, POLL_MS));
}
