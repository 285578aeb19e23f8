// A map for each scenario. The shapes are made once, and a new answer only colours them.
import { $, drawn, make, swatch } from "./dom.js";
import * as wording from "./wording.js";

const MOST_MAPS = 8;
const MOST_SHAPES = 8000;
const NO_VALUE = "#d9dee5";

function shade(shades, share) {
  const place = Math.min(share, 1) * (shades.length - 1);
  const below = Math.min(Math.floor(place), shades.length - 2);
  return `color-mix(in lab, ${shades[below]}, ${shades[below + 1]} ${Math.round(100 * (place - below))}%)`;
}

export class Maps {
  maps = [];

  constructor(study, onpick) {
    Object.assign(this, { study, onpick });
    this.paths = study.outlines.map(({ polygons }) => polygons.flat().map((ring) => `M${ring.join("L")}Z`).join(""));
    const points = study.outlines.flatMap(({ polygons }) => polygons.flat(2));
    [this.width, this.height] = [0, 1].map((axis) => points.reduce((most, point) => Math.max(most, point[axis]), 1));
    this.most = Math.max(1, Math.min(MOST_MAPS, Math.floor(MOST_SHAPES / this.paths.length)));
    $("#map .maps").replaceChildren();
    $("#map .ramp").style.background = `linear-gradient(to right in lab, ${study.theme.shades})`;
    $("#day").max = study.days;
  }

  newMap(place) {
    const shapes = this.paths.map((d) => drawn("path", { d }));
    const chosen = drawn("path", { class: "chosen" });
    const flipped = drawn("g", { transform: `translate(0 ${this.height}) scale(1 -1)` }, ...shapes, chosen);
    const svg = drawn("svg", { viewBox: `-6 -6 ${this.width + 12} ${this.height + 12}`, class: "shapes", role: "img" }, flipped);
    const regionOf = (event) => this.study.outlines[shapes.indexOf(event.target)]?.region ?? null;
    svg.onclick = (event) => this.onpick(regionOf(event) === this.region ? null : regionOf(event));
    svg.onpointermove = svg.onpointerleave = (event) => {
      const region = regionOf(event);
      const value = wording.number(this.data.values[place][region] ?? null);
      $("#map .readout").textContent = region === null ? "" : `${this.study.regions[region]}: ${value}`;
    };
    const title = make("p");
    return { shapes, chosen, svg, title, element: make("div", {}, title, svg) };
  }

  draw(data, variants, { region, day }) {
    Object.assign(this, { data, region });
    $("#map").hidden = !data;
    if (!data) return;
    const count = Math.min(variants.length, this.most);
    while (this.maps.length > count) this.maps.pop().element.remove();
    while (this.maps.length < count) {
      this.maps.push(this.newMap(this.maps.length));
      $("#map .maps").append(this.maps.at(-1).element);
    }
    $("#map .maps").dataset.count = count;
    const { outlines, theme } = this.study;
    const colour = (value) => (value === null ? NO_VALUE : shade(theme.shades, Math.sqrt(Math.max(value, 0) / (data.high || 1))));
    this.maps.forEach(({ shapes, chosen, svg, title }, place) => {
      shapes.forEach((shape, i) => shape.setAttribute("fill", colour(data.values[place][outlines[i].region])));
      chosen.setAttribute("d", this.paths.filter((_, i) => outlines[i].region === region).join(""));
      title.replaceChildren(swatch(variants[place]), variants[place].name);
      svg.ariaLabel = `Map of ${data.title}: ${variants[place].name}`;
    });
    this.label(data, day === null, count < variants.length ? count : null);
  }

  label(data, atPeak, cutAt) {
    const day = wording.day(data.day, this.study);
    $("#map strong").textContent = data.title;
    $("#map .unit").textContent = data.unit;
    $("#map output").textContent = atPeak ? `${day}, the peak` : day;
    if (atPeak) $("#day").value = data.day;
    $("#day").ariaValueText = day;
    $("#peak").hidden = atPeak;
    $("#map .ticks").replaceChildren(...[0, 0.25, 1].map((share) => make("span", {}, wording.number(share * data.high))));
    $("#map .caption").textContent = "Click a region to see it. The scale is the same on every day and map."
      + (cutAt ? ` Only the first ${cutAt} scenarios are mapped.` : "");
  }
}
