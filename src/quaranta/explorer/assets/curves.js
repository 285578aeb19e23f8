// The curves. Each keeps its Vega view, and a new answer only replaces the view's data.
import { MARGIN, curveSpec, placeOf } from "./curve-spec.js";
import { $, button, make, swatch } from "./dom.js";
import * as wording from "./wording.js";

class Panel {
  constructor(study, index, isLog, onremove) {
    Object.assign(this, { study, isLog, curve: study.curves[index] });
    this.unit = make("span", { className: "unit" });
    this.readout = make("span", { className: "readout" });
    this.remove = button("✕", `Remove the curve ${this.curve.label}`, onremove);
    this.drawing = make("div", { className: "drawing", role: "img" });
    const caption = make("figcaption", {}, make("span", {}, make("strong", {}, this.curve.label), " ", this.unit), this.remove);
    this.element = make("figure", {}, caption, make("div", { className: "frame" }, this.drawing, this.readout));
    this.drawing.onpointermove = (event) => this.point(event.clientX - this.drawing.getBoundingClientRect().left);
    this.drawing.onpointerleave = () => this.point(null);
  }

  async embed() {
    // With `ast`, expressions are interpreted, so the page's policy need not allow eval.
    const options = { mode: "vega", renderer: "svg", ast: true, actions: false, defaultStyle: false, tooltip: false, hover: false };
    const target = this.drawing.appendChild(make("div"));
    this.view = (await vegaEmbed(target, curveSpec(this.study, this.isLog), options)).view;
  }

  async draw(data, variants, size) {
    Object.assign(this, { data, variants });
    if (!this.view) await this.embed();
    const { study, view } = this;
    const places = data.days.map((day) => placeOf(day, study));
    const rows = data.lines.flatMap((line, scenario) => places.map((x, i) => {
      const row = { x, scenario, colour: variants[scenario].colour, dash: variants[scenario].dash };
      if (line.length === 1) return { ...row, middle: line[0][i] };
      return { ...row, low: line[0][i], lower: line[1][i], middle: line[2][i], upper: line[3][i], high: line[4][i] };
    }));
    this.unit.textContent = [this.curve.unit, data.where].filter(Boolean).join(", ");
    this.drawing.ariaLabel = `${this.curve.label}. Highest values: ${data.lines.map((line, i) => (
      `${variants[i].name}, ${wording.number(Math.max(...line[line.length >> 1]))}`)).join("; ")}.`;
    view.width(size.width - MARGIN.left - MARGIN.right).height(size.height - MARGIN.top - MARGIN.bottom)
      .signal("days", data.days.at(-1) - data.days[0])
      .signal("domain", this.isLog ? data.log.domain : data.linear)
      .signal("constant", data.log.constant).signal("ticks", data.log.ticks)
      .signal("inner", Number(variants.length <= 3))
      .data("lines", rows)
      .data("bands", data.lines[0].length > 1 ? rows.map((row) => ({ ...row })) : [])
      .data("limits", (data.limits ?? []).map(([value, label]) => ({ value, label })));
    if (String(view.signal("span")) !== String([places[0], places.at(-1)])) view.signal("span", [places[0], places.at(-1)]);
    if (String(data.dots) !== this.dots) {
      this.dots = String(data.dots);
      view.data("dots", (data.dots ?? []).map(([day, value]) => ({ x: placeOf(day, study), value })));
    }
    await view.runAsync();
  }

  point(pixel) {
    if (!this.view) return;
    const { days, lines } = this.data;
    const share = (pixel - MARGIN.left) / this.view.width();
    if (pixel === null || share < 0 || share > 1) {
      this.readout.replaceChildren();
      return this.view.signal("pointed", null).runAsync();
    }
    const i = Math.max(0, days.findIndex((day) => day + 0.5 >= days[0] + share * (days.at(-1) - days[0])));
    this.readout.classList.toggle("left", share > 0.5);
    this.readout.replaceChildren(make("b", {}, wording.day(days[i], this.study)), ...lines.map((line, scenario) => (
      make("span", {}, swatch(this.variants[scenario]), wording.number(line[line.length >> 1][i])))));
    this.view.signal("pointed", placeOf(days[i], this.study)).runAsync();
  }
}

function place(section, panels) {
  const isSame = panels.length === section.children.length && panels.every((panel, i) => panel.element === section.children[i]);
  if (!isSame) section.replaceChildren(...panels.map((panel) => panel.element));
}

export class Curves {
  panels = new Map();

  constructor(study, onremove) {
    Object.assign(this, { study, onremove });
  }

  async draw(indices, data, variants, isLog) {
    for (const [index, panel] of this.panels) {
      if (indices.includes(index) && panel.isLog === isLog) continue;
      panel.view?.finalize();
      this.panels.delete(index);
    }
    const panels = indices.map((index) => {
      if (!this.panels.has(index)) this.panels.set(index, new Panel(this.study, index, isLog, () => this.onremove(index)));
      return this.panels.get(index);
    });
    place($("#lead"), panels.slice(0, 1));
    place($("#curves"), panels.slice(1));
    // Measured before any drawing, so that the page is laid out once.
    const sizes = panels.map(({ drawing }) => ({ width: drawing.clientWidth, height: drawing.clientHeight }));
    for (const [i, panel] of panels.entries()) {
      panel.remove.hidden = panels.length === 1;
      await panel.draw(data[i], variants, sizes[i]);
    }
  }

  close() {
    for (const panel of this.panels.values()) panel.view?.finalize();
  }
}
