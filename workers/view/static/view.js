// Polls the server and fills in the page. Names come from users: they go in as text, never as HTML.

import { drawChart, drawScale, words } from "./chart.js";

const POLL_MS = 400;
const TIMEOUT_MS = 15000;
const STALE_SECONDS = 30;
const FILTER_FROM_WELLS = 12;

const byId = (id) => document.getElementById(id);
const clock = (time) => time.slice(0, 23).replace("T", " ");
const links = new Map();
let shown = null;
let paused = false;

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

// Leaving equal text alone keeps a reader's selection.
function write(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

function ago(seconds) {
  if (seconds === null) return "no data";
  const [size, unit] = [[86400, "d"], [3600, "h"], [60, "min"]].find(([size]) => seconds >= 2 * size) ?? [1, "s"];
  return `${Math.floor(seconds / size)} ${unit} ago`;
}

function showState(target, { state, reason, age_seconds: age }) {
  // An old verdict says nothing about the well now.
  const stale = age > STALE_SECONDS && state !== "unknown";
  target.className = `state ${stale ? "" : state}`;
  write(target, stale ? `stale, was ${state}` : reason ? `${state}: ${words(reason)}` : state);
}

function showWells(wells, chosen) {
  const names = wells.map((well) => well.name);
  if (names.length !== links.size || names.some((name) => !links.has(name))) {
    links.clear();
    for (const name of names) {
      const parts = [element("span", "name", name), element("span", "state"), element("span", "age")];
      const href = `#${new URLSearchParams({ well: name })}`;
      links.set(name, Object.assign(element("a", "", ...parts), { href }));
    }
    byId("wells").replaceChildren(...[...links.values()].map((link) => element("li", "", link)));
  }
  const wanted = byId("filter").value.toLowerCase();
  for (const well of wells) {
    const link = links.get(well.name);
    link.hidden = !well.name.toLowerCase().includes(wanted);
    link.setAttribute("aria-current", well.name === chosen);
    showState(link.children[1], well);
    write(link.children[2], ago(well.age_seconds));
  }
  byId("filter").hidden = wells.length < FILTER_FROM_WELLS;
  byId("empty").hidden = wells.length > 0;
}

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
    element("td", "number", event.peak_probability.toFixed(2)),
    element("td", "", open ? "still open" : words(event.closed_by)),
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
  const asked = new URLSearchParams(location.hash.slice(1)).get("well") ?? shown?.name;
  const withData = wells.find((well) => well.age_seconds !== null);
  const chosen = (wells.find((well) => well.name === asked) ?? withData ?? wells[0])?.name;
  showWells(wells, chosen);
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
