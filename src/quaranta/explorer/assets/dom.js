// Elements are built from properties and text nodes, never from markup, so text stays text.
export const $ = (selector) => document.querySelector(selector);

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.filter((child) => child !== "" && child != null && child !== false));
  return element;
}

export function drawn(tag, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

export function button(text, ariaLabel, onclick, className = "link") {
  return make("button", { type: "button", className, ariaLabel, title: ariaLabel, onclick }, text);
}

// A short piece of a scenario's line.
export function swatch({ colour, dash }) {
  const line = { x1: 0, x2: 20, y1: 5, y2: 5, stroke: colour, "stroke-dasharray": dash.join(" ") };
  return drawn("svg", { class: "swatch", viewBox: "0 0 20 10", "aria-hidden": true }, drawn("line", line));
}
