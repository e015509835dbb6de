// Builds the page's elements. Text goes in only as text nodes, so no id can become markup.

/** @type {(id: string) => HTMLElement} */
const $ = (id) => document.getElementById(id);

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

function button(className, onclick, ...children) {
  return Object.assign(element("button", className, ...children), { onclick });
}

const figure = (number) => number.toLocaleString("en-US");
const count = (number, noun) => `${figure(number)} ${noun}${number === 1 ? "" : "s"}`;
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

function note(text) {
  $("notes").append(element("p", "", text));
}

// A list shows this many rows at a time, as a ranking can have tens of thousands.
const ROWS = 200;

function fillList(list, items, row) {
  const extend = (from) => {
    list.append(...items.slice(from, from + ROWS).map(row));
    const left = items.length - from - ROWS;
    if (left <= 0) return;
    const more = button("more", () => {
      more.remove();
      extend(from + ROWS);
      list.children[from + ROWS].focus();
    });
    more.append(`${figure(left)} more`);
    list.append(more);
  };
  list.replaceChildren();
  extend(0);
}

// Marks the row that has this value, and no other.
function markRow(list, value) {
  for (const row of list.children) row.setAttribute("aria-current", row.value === String(value));
}

// A blank canvas as sharp as the screen, to be drawn on in CSS pixels.
function blank(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((side) =>
    Math.round(side * devicePixelRatio),
  );
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, canvas.clientWidth, canvas.clientHeight);
  return Object.assign(pen, {
    font: "11px system-ui, sans-serif",
    textAlign: "center",
    textBaseline: "middle",
    lineCap: "round",
    lineJoin: "round",
  });
}

const COLOURS = {
  ink: "#1c2433",
  faint: "#667085",
  line: "#d9dee7",
  lane: "#a5afbf",
  zone: "#6d28d9",
  caution: "#b45309",
  alarm: "#dc2626",
};
