// The side panel: each intervention with its switch and sliders, then the other parameters.
import { $, make } from "./dom.js";
import { Slider } from "./slider.js";
import * as wording from "./wording.js";

const MOST_OPEN_PARTS = 3;

export class Controls {
  constructor(study, state, onchange) {
    Object.assign(this, { study, state, onchange, sliders: new Map(), cards: [] });
    const unplaced = new Map(study.controls.map((control) => [control.key, control]));
    $("#measures").replaceChildren(...study.measures.map((measure) => this.card(measure, unplaced)));
    $("#parameters").replaceChildren(...[...unplaced.values()].map((control) => this.whole(control)));
    $("#first-heading").textContent = study.measures.length ? "Interventions" : "Parameters";
    $("#parameters-heading").hidden = !study.measures.length || !unplaced.size;
    $("#reset").onclick = () => {
      state.values.clear();
      state.off.clear();
      $("#controls input")?.focus();
      onchange();
    };
  }

  card(measure, unplaced) {
    const { off } = this.state;
    const toggle = make("input", { type: "checkbox", role: "switch" });
    toggle.onchange = () => {
      toggle.checked ? off.delete(measure.name) : off.add(measure.name);
      this.onchange();
    };
    const hint = make("p", { className: "hint" });
    const element = make("fieldset", { className: "card" },
      make("legend", {}, make("label", {}, toggle, make("span", {}, measure.name))), hint);
    const shared = measure.controls.filter((key) => !unplaced.has(key));
    for (const key of measure.controls.filter((key) => unplaced.has(key))) {
      element.append(this.whole(unplaced.get(key), measure.name));
      unplaced.delete(key);
    }
    this.cards.push({ measure, toggle, hint, element, shared });
    return element;
  }

  whole(control, measure) {
    const own = control.code ? `${control.label} (${control.code})` : control.label;
    const element = this.slider(control, measure ? `${measure}: ${own}` : own);
    if (!control.parts.length) return element;
    const open = control.action !== "set" && control.parts.length <= MOST_OPEN_PARTS;
    const parts = control.parts.map((part) => this.slider(part, part.key));
    const summary = make("summary", {}, `Each of its ${parts.length} values`);
    return make("div", {}, element, make("details", { className: "parts", open }, summary, ...parts));
  }

  slider(control, name) {
    const { values } = this.state;
    const slider = new Slider(control, name, this.study, (value) => {
      value === undefined ? values.delete(control.key) : values.set(control.key, value);
      this.onchange();
    });
    this.sliders.set(control.key, slider);
    return slider.element;
  }

  // Sliders that the user has not moved follow those they are worked out from.
  follow(readings) {
    for (const [key, reading] of readings) {
      const slider = this.sliders.get(key);
      if (slider.reading === reading) continue;
      slider.reading = reading;
      slider.show(this.state.values.get(key));
    }
  }

  show() {
    const { values, off, shown } = this.state;
    for (const [key, slider] of this.sliders) {
      if (!("moved" in slider) || slider.moved !== values.get(key)) slider.show(values.get(key));
      slider.showOverrides(shown);
    }
    for (const { measure, toggle, hint, element, shared } of this.cards) {
      const without = measure.without.filter((name) => shown.has(name)).map(wording.quoted);
      toggle.checked = !off.has(measure.name);
      element.classList.toggle("off", !toggle.checked);
      hint.textContent = [
        measure.who,
        without.length ? `Not in ${wording.series(without)}.` : "",
        shared.length ? `Shares ${wording.series(shared)}, above.` : "",
      ].join(" ").trim();
    }
    $("#reset").disabled = !values.size && !off.size;
  }
}
