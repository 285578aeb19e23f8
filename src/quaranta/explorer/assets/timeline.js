// The days under each intervention, on the first curve's axis, with a bar for each scenario.
import { $, drawn, make } from "./dom.js";

const BAR = 6;

export function drawTimeline(study, spells, variants) {
  const rows = study.interventions.map((intervention, index) => {
    const own = spells.filter((spell) => spell[1] === index);
    if (!own.length) return null;
    const scenarios = [...new Set(own.map(([scenario]) => scenario))];
    const bars = own.map(([scenario, , start, end, share]) => drawn("rect", {
      x: start, width: Math.min(end, study.days) - start, y: scenarios.indexOf(scenario) * BAR, height: BAR - 1.5,
      fill: variants[scenario].colour, opacity: 0.15 + 0.85 * share, "shape-rendering": "crispEdges",
    }));
    const height = scenarios.length * BAR - 1.5;
    const size = { viewBox: `0 0 ${study.days} ${height}`, height, preserveAspectRatio: "none" };
    return make("div", { className: "spells" }, make("small", {}, `In force: ${intervention.name}`), drawn("svg", size, ...bars));
  }).filter(Boolean);
  $("#timeline").replaceChildren(...rows);
}
