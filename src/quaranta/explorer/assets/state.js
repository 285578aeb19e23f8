// What the user has chosen. It outlives a reload of the study, as far as it still makes sense.
const FIRST_SHOWN = 8;
const DASHES = [[1, 0], [7, 4], [2, 3], [8, 3, 2, 3]];

const valuesOf = (study) => new Map(study.controls.flatMap((one) => [one, ...one.parts])
  .map((one) => [one.key, `${one.action} ${one.value}`]));
const curveName = (curve) => `${curve.role} ${curve.name}`;

export class State {
  values = new Map();
  off = new Set();
  shown = new Set();
  pins = [];
  curves = [];
  region = null;
  group = null;
  day = null;

  // Returns the names of the pins that the new study cannot run.
  adopt(study) {
    const before = this.study;
    this.study = study;
    const [now, then] = [valuesOf(study), before && valuesOf(before)];
    const interventions = new Set(study.interventions.map((one) => one.name));
    // A value that was edited in the file wins over its slider.
    for (const key of this.values.keys()) if (now.get(key) !== then.get(key)) this.values.delete(key);
    for (const name of this.off) if (!interventions.has(name)) this.off.delete(name);

    const fits = (pin) => study.scenarios.includes(pin.scenario) && !study.scenarios.includes(pin.name)
      && pin.off.every((name) => interventions.has(name))
      && Object.keys(pin.values).every((key) => now.get(key)?.[0] === then.get(key)[0]);
    const lost = this.pins.filter((pin) => !fits(pin)).map((pin) => pin.name);
    this.pins = this.pins.filter(fits);
    const wanted = study.scenarios.filter((name) => this.shown.has(name) || !before?.scenarios.includes(name));
    const room = Math.min(Math.max(FIRST_SHOWN, this.shown.size), study.most.scenarios - this.pins.length);
    this.shown = new Set((wanted.length ? wanted : study.scenarios).slice(0, room));

    const found = (names, name) => (names.includes(name) ? names.indexOf(name) : null);
    const leading = (of) => of.leading.map((index) => curveName(of.curves[index])).join();
    const kept = before && leading(before) === leading(study) ? this.curves : [];
    this.curves = kept.map((index) => found(study.curves.map(curveName), curveName(before.curves[index])))
      .filter((index) => index !== null);
    if (!this.curves.length) this.curves = [...study.leading];
    this.region = found(study.regions, before?.regions[this.region]);
    this.group = found(study.groups, before?.groups[this.group]);
    if (this.day > study.days) this.day = null;
    return lost;
  }

  // A scenario has the colour that it has in the report. Pins take the next ones, dashed.
  look(place, isPin) {
    const { colours } = this.study.theme;
    const round = Math.floor(place / colours.length) + isPin;
    return { colour: colours[place % colours.length], dash: DASHES[isPin ? 1 + ((round - 1) % 3) : round % 4] };
  }

  live(scenario) {
    const look = this.look(this.study.scenarios.indexOf(scenario), false);
    return { name: scenario, scenario, values: Object.fromEntries(this.values), off: [...this.off], ...look };
  }

  pinned(pin) {
    return { ...pin, ...this.look(this.study.scenarios.length + pin.slot, true) };
  }

  variants() {
    const live = this.study.scenarios.filter((name) => this.shown.has(name));
    return [...live.map((name) => this.live(name)), ...this.pins.map((pin) => this.pinned(pin))];
  }

  isFree(name) {
    return name !== "" && !this.study.scenarios.includes(name) && !this.pins.some((pin) => pin.name === name);
  }

  pin(scenario) {
    let slot = 0;
    while (this.pins.some((pin) => pin.slot === slot)) slot++;
    let number = slot + 1;
    while (!this.isFree(`${scenario}, pin ${number}`)) number++;
    this.pins.push({ ...this.live(scenario), name: `${scenario}, pin ${number}`, slot });
  }

  question(thorough = false) {
    const { curves, region, group, day } = this;
    return {
      version: this.study.version,
      variants: this.variants().map(({ name, scenario, values, off }) => ({ name, scenario, values, off })),
      values: Object.fromEntries(this.values),
      curves: [...curves], region, group, day, thorough,
    };
  }
}
