// What the field and the well share. Names come from users: they go in as text, never as HTML.

const STALE_SECONDS = 30;

export const byId = (id) => document.getElementById(id);
export const words = (code) => code.replaceAll("_", " ");
export const decibels = (value) => (value == null ? "–" : value.toFixed(1));

export function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

export function linkTo(name, ...children) {
  return Object.assign(element("a", "", ...children), { href: `#${new URLSearchParams({ well: name })}` });
}

// Leaving equal text alone keeps a reader's selection.
export function write(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

export function ago(seconds) {
  if (seconds === null) return "no data";
  const [size, unit] = [[86400, "d"], [3600, "h"], [60, "min"]].find(([size]) => seconds >= 2 * size) ?? [1, "s"];
  return `${Math.floor(seconds / size)} ${unit} ago`;
}

export function showState(target, { state, reason, age_seconds: age }) {
  // An old verdict says nothing about the well now.
  const stale = age > STALE_SECONDS && state !== "unknown";
  target.className = `state ${stale ? "" : state}`;
  write(target, stale ? `stale, was ${state}` : reason ? `${state}: ${words(reason)}` : state);
}

// Gives a function that keeps one child of `parent` for each well, in the wells' order.
export function listOfWells(parent, create, update) {
  let children = new Map();
  return (wells) => {
    children = new Map(wells.map(({ name }) => [name, children.get(name) ?? create(name)]));
    const ordered = [...children.values()];
    if (ordered.length !== parent.children.length || ordered.some((child, at) => child !== parent.children[at])) {
      const focused = document.activeElement;
      parent.replaceChildren(...ordered);
      focused?.focus({ preventScroll: true });
    }
    wells.forEach((well, at) => update(ordered[at], well));
  };
}
