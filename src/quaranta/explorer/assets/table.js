// The table of outcomes, worded by the same code as the report's.
import { $, make, swatch } from "./dom.js";

export function drawTable({ header, rows, caption }, variants, heading) {
  const content = (cell) => {
    if (typeof cell === "string") return [cell];
    const variant = cell.colour && variants.find(({ name }) => name === cell.text);
    return [
      variant && swatch(variant),
      make("span", {}, cell.text),
      ...cell.notes.map((note) => make("small", {}, note)),
      cell.below && make("div", { className: "below" }, ...content(cell.below)),
    ];
  };
  const row = ([first, ...rest]) => make("tr", {},
    make("th", { scope: "row" }, ...content(first)), ...rest.map((cell) => make("td", {}, ...content(cell))));
  $("#outcomes h2").textContent = heading;
  $("#outcomes table").replaceChildren(
    make("thead", {}, make("tr", {}, ...header.map((cell) => make("th", { scope: "col" }, ...content(cell))))),
    make("tbody", {}, ...rows.map(row)));
  $("#outcomes .caption").textContent = caption;
}
