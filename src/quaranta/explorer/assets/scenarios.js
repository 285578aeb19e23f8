// The legend: the study's scenarios, which follow the sliders, and the pins, which do not.
import { $, button, make, swatch } from "./dom.js";
import * as wording from "./wording.js";

export function showScenarios(state, controls, onchange) {
  const list = $("#scenarios");
  const count = state.shown.size + state.pins.length;
  const isFull = count >= state.study.most.scenarios;
  const changed = () => {
    const focused = [...list.querySelectorAll("input, button")].indexOf(document.activeElement);
    showScenarios(state, controls, onchange);
    const all = list.querySelectorAll("input, button");
    all[Math.min(focused, all.length - 1)]?.focus();
    onchange();
  };

  function live(name) {
    const checked = state.shown.has(name);
    const box = make("input", { type: "checkbox", checked, disabled: checked ? count === 1 : isFull });
    box.onchange = () => changed(box.checked ? state.shown.add(name) : state.shown.delete(name));
    const pin = button("Pin", `Pin ${name} as it is now`, () => changed(state.pin(name)));
    pin.disabled = isFull;
    return make("li", {}, make("label", {}, box, swatch(state.live(name)), make("span", {}, name)), pin);
  }

  function pinned(pin) {
    const name = make("input", { type: "text", value: pin.name, maxLength: 100, ariaLabel: "Name of the pin" });
    name.onchange = () => {
      if (state.isFree(name.value.trim())) pin.name = name.value.trim();
      name.value = pin.name;
      remove.ariaLabel = remove.title = `Remove ${pin.name}`;
      onchange();
    };
    const remove = button("✕", `Remove ${pin.name}`, () => changed(state.pins.splice(state.pins.indexOf(pin), 1)));
    remove.disabled = count === 1;
    const changes = Object.entries(pin.values).map(([key, value]) => {
      const { control } = controls.sliders.get(key);
      const sign = { set: "=", "*": "×", "+": "+" }[control.action];
      return `${key} ${sign} ${control.is_day ? wording.day(value, state.study) : wording.plain(value)}`;
    });
    const said = [...changes, ...pin.off.map((intervention) => `no ${intervention}`)].join(", ") || "as in the study";
    return make("li", { className: "pin" }, swatch(state.pinned(pin)), name, make("small", {}, said), remove);
  }

  list.replaceChildren(...state.study.scenarios.map(live), ...state.pins.map(pinned));
}
