// The side panel: each intervention with its switch and sliders, then the other parameters.
import { $, make } from "./dom.js";
import { Slider } from "./slider.js";
import * as wording from "./wording.js";

const MOST_OPEN_PARTS = 3;

export class Controls {
  constructor(study, state, onchange) {
    Object.assign(this, { study, state, onchange, sliders: new Map(), cards: [] });
    const unplaced = new Map(study.controls.map((control) => [control.key, control]));
    $("#interventions").replaceChildren(...study.interventions.map((intervention) => this.card(intervention, unplaced)));
    $("#parameters").replaceChildren(...[...unplaced.values()].map((control) => this.whole(control)));
    $("#first-heading").textContent = study.interventions.length ? "Interventions" : "Parameters";
    $("#parameters-heading").hidden = !study.interventions.length || !unplaced.size;
    $("#reset").onclick = () => {
      state.values.clear();
      state.off.clear();
      $("#controls input")?.focus();
      onchange();
    };
  }

  card(intervention, unplaced) {
    const { off } = this.state;
    const toggle = make("input", { type: "checkbox", role: "switch" });
    toggle.onchange = () => {
      toggle.checked ? off.delete(intervention.name) : off.add(intervention.name);
      this.onchange();
    };
    const hint = make("p", { className: "hint" });
    const element = make("fieldset", { className: "card" },
      make("legend", {}, make("label", {}, toggle, make("span", {}, intervention.name))), hint);
    const shared = intervention.controls.filter((key) => !unplaced.has(key));
    for (const key of intervention.controls.filter((key) => unplaced.has(key))) {
      element.append(this.whole(unplaced.get(key), intervention.name));
      unplaced.delete(key);
    }
    this.cards.push({ intervention, toggle, hint, element, shared });
    return element;
  }

  whole(control, intervention) {
    const own = control.code ? `${control.label} (${control.code})` : control.label;
    const element = this.slider(control, intervention ? `${intervention}: ${own}` : own);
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
    for (const { intervention, toggle, hint, element, shared } of this.cards) {
      const without = intervention.without.filter((name) => shown.has(name)).map(wording.quoted);
      toggle.checked = !off.has(intervention.name);
      element.classList.toggle("off", !toggle.checked);
      hint.textContent = [
        intervention.who,
        without.length ? `Not in ${wording.series(without)}.` : "",
        shared.length ? `Shares ${wording.series(shared)}, above.` : "",
      ].join(" ").trim();
    }
    $("#reset").disabled = !values.size && !off.size;
  }
}
