// One control: a slider, a box for any value, and a way back to the study's own.
import { button, make } from "./dom.js";
import * as wording from "./wording.js";

let count = 0;

// A slider's steps count from its least value, so that must be round too.
const downTo = (value, step) => Number((Math.floor(value / step + 1e-9) * step).toPrecision(12));

export class Slider {
  // `onmove` gets the new value, or undefined for the study's own.
  constructor(control, name, study, onmove) {
    Object.assign(this, { control, name, study, reading: control.value });
    const [low, high, step] = control.range;
    // One more step stands for a day that the study leaves out.
    const [min, max] = [downTo(low, step) - (control.open === "start"), high + (control.open === "end")];
    this.openAt = { start: min, end: max }[control.open];
    this.isDate = control.is_day && study.start !== null;
    this.range = make("input", { type: "range", id: `control-${++count}`, min, max, step });
    this.box = make("input", { type: this.isDate ? "date" : "number", step: this.isDate ? 1 : "any" });
    this.range.ariaLabel = name;
    this.box.ariaLabel = `${name}: ${this.isDate ? "date" : "value"}`;
    this.range.oninput = () => {
      const value = this.range.valueAsNumber;
      onmove(value === this.openAt ? undefined : value);
    };
    this.box.onchange = () => this.typed(onmove);
    this.box.onblur = () => this.show(this.moved);
    this.reset = button("↺", `Reset ${name}`, () => {
      this.range.focus();
      onmove(undefined);
    }, "link reset");
    this.note = make("span", { className: "note" });
    this.overrides = make("p", { className: "override" });
    const sign = { "*": "×", "+": "+" }[control.action];
    const code = control.code && make("code", {}, control.code);
    this.element = make("div", { className: "control" },
      make("div", { className: "name" }, make("label", { htmlFor: this.range.id }, control.label, " ", code), this.note, this.reset),
      make("div", { className: "inputs" }, this.range, sign && make("span", { className: "sign" }, sign), this.box),
      ...control.hints.map((hint) => make("p", { className: "hint" }, hint)),
      this.overrides);
    this.element.dataset.key = control.key;
  }

  typed(onmove) {
    const typed = this.box.valueAsNumber;
    if (!Number.isFinite(typed)) return this.box.validity.badInput || onmove(undefined);
    // A year passes through 0002, 0020 and 0202 as it is typed.
    if (this.isDate && new Date(typed).getUTCFullYear() < 1000) return;
    onmove(this.isDate ? Math.round((typed - this.study.start) / wording.DAY) : typed);
  }

  // `moved` is the user's value, if any.
  show(moved) {
    const { control, range, box, study } = this;
    const isOpen = control.open !== null && moved === undefined;
    const value = moved ?? this.reading;
    this.moved = moved;
    this.element.classList.toggle("moved", moved !== undefined);
    this.reset.hidden = moved === undefined;
    if (value === null) return;
    if (!control.open && value < range.min) range.min = downTo(value, range.step);
    if (!control.open && value > range.max) range.max = value;
    range.value = isOpen ? this.openAt : value;
    const open = { start: "from the beginning", end: "never" }[control.open];
    this.note.textContent = isOpen ? open : this.isDate ? `day ${wording.plain(value).replace("-", "−")}` : "";
    range.ariaValueText = isOpen ? open : control.is_day ? wording.day(value, study) : wording.plain(value);
    if (document.activeElement === box) return;
    if (isOpen) box.value = "";
    else if (this.isDate) box.valueAsNumber = study.start + Math.floor(value) * wording.DAY;
    else box.value = moved === undefined ? wording.plain(value) : String(moved);
  }

  showOverrides(shown) {
    const said = this.control.overrides.filter(([scenario]) => shown.has(scenario));
    this.overrides.textContent = said.map(([scenario, text]) => `${wording.quoted(scenario)} ${text}`).join(" ");
  }
}
