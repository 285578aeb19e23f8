// Puts the page together, and keeps it in step with the study file.
import { Controls } from "./controls.js";
import { Curves } from "./curves.js";
import { $, make } from "./dom.js";
import { Maps } from "./map.js";
import { showScenarios } from "./scenarios.js";
import { Asker, request } from "./server.js";
import { State } from "./state.js";
import { drawTable } from "./table.js";
import { drawTimeline } from "./timeline.js";
import * as wording from "./wording.js";

const POLL_MS = 500;
const HEADINGS = {
  gone: "The explorer has stopped.",
  file: "The study file has a mistake. Mend it and save; until then, this is its last good version.",
  run: "These values cannot be run. The results below are from before.",
};

const state = new State();
const mistakes = { gone: null, file: null, run: null };
let controls, curves, maps, last, notes;
let drawing = Promise.resolve();

const asker = new Asker(
  (thorough) => ({ question: state.question(thorough), variants: state.variants(), study: state.study }),
  async (answer, posed) => {
    if (answer.stale || posed.study !== state.study) return;
    showMistake("run", answer.mistake);
    if (answer.mistake) return;
    last = { answer, ...posed };
    await redraw();
  });

// A curve of data spans only the days that have some.
const isData = (index) => state.study.curves[index].role === "data";

function changed() {
  asker.ask();
  controls.show();
  $("#region").value = state.region ?? "";
}

function redraw() {
  drawing = drawing.then(() => last?.study === state.study && draw(last)).catch(console.error);
  return drawing;
}

async function draw({ answer, question, variants, study }) {
  maps.draw(answer.map, variants, question);
  await curves.draw(question.curves, answer.curves, variants, $("#log").checked);
  if (study !== state.study) return;
  drawTimeline(study, isData(question.curves[0]) ? [] : answer.spells, variants);
  const region = question.region === null ? "" : ` in ${study.regions[question.region]}`;
  drawTable(answer.table, variants, `Outcomes${region}${question.group === null ? "" : ", all groups"}`);
  controls.follow(answer.readings);
  showWarnings([...notes, ...answer.warnings]);
  $("#past").hidden = !answer.past;
  $("#past span").textContent = answer.past;
  $("#runs").textContent = answer.runs;
  $("#bands").hidden = !answer.runs;
  $("#bands").textContent = `Lines are each day’s median, and bands hold the middle ${variants.length <= 3 ? "50% and " : ""}95% of runs.`;
}

function showMistake(kind, message) {
  if (mistakes[kind] === (message ?? null)) return;
  mistakes[kind] = message ?? null;
  const first = Object.keys(HEADINGS).find((each) => mistakes[each] !== null);
  $("#mistake").hidden = !first;
  $("#mistake strong").textContent = HEADINGS[first] ?? "";
  $("#mistake pre").textContent = mistakes[first] ?? "";
  $("#drawn").classList.toggle("stale", Boolean(first));
  $("#download").disabled = Boolean(first);
}

function showWarnings(lines) {
  $("#warnings").hidden = !lines.length;
  $("#warnings summary").textContent = lines.length === 1 ? "1 warning" : `${lines.length} warnings`;
  $("#warnings ul").replaceChildren(...lines.map((line) => make("li", {}, line)));
}

function offerPlaces(key, names, all) {
  const select = $(`#${key}`);
  const options = names.map((name, index) => new Option(name, index));
  if (key === "region") options.sort((a, b) => a.text.localeCompare(b.text));
  select.replaceChildren(new Option(all, ""), ...options);
  select.value = state[key] ?? "";
  select.onchange = () => changed(state[key] = select.value === "" ? null : Number(select.value));
  $(`#${key}-choice`).hidden = !names.length;
}

function offerCurves() {
  const { curves: known, most } = state.study;
  const options = known.map((curve, index) => new Option(curve.label, index)).filter((_, i) => !state.curves.includes(i));
  $("#add-curve").replaceChildren(...options);
  $("#add-curve").disabled = $("#add").disabled = !options.length || state.curves.length >= most.curves;
}

function chooseCurves(indices) {
  state.curves = indices.toSorted((a, b) => isData(a) - isData(b));
  offerCurves();
  changed();
}

function open(study) {
  const lost = state.adopt(study);
  notes = [...lost.map((name) => `The pin ${wording.quoted(name)} no longer fits the study, and was removed.`), ...study.warnings];
  $("#warnings").open ||= lost.length > 0;
  document.title = $("#title").textContent = study.title;
  $("#description").textContent = study.description;
  $("#credits").textContent = study.credits.join(" ");
  $("#assumed").hidden = $("#from-day-zero").hidden = !study.assumed;
  $("#assumed strong").textContent = study.assumed?.lead ?? "";
  $("#assumed span").textContent = study.assumed?.text ?? "";
  curves?.close();
  controls = new Controls(study, state, changed);
  curves = new Curves(study, (index) => {
    chooseCurves(state.curves.filter((each) => each !== index));
    $("#add-curve").focus();
  });
  maps = new Maps(study, (region) => changed(state.region = region));
  showScenarios(state, controls, changed);
  offerPlaces("region", study.regions, "All regions");
  offerPlaces("group", study.groups, "All groups");
  offerCurves();
  changed();
}

async function download() {
  const response = await request("api/download", state.question(true));
  const name = response.headers.get("Content-Disposition")?.match(/filename="(.*)"/)[1];
  if (!name) return showMistake("run", (await response.json()).mistake);
  const link = make("a", { href: URL.createObjectURL(await response.blob()), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

async function watch() {
  let study;
  try {
    const { version, mistake } = await (await request("api/version")).json();
    // A server that was started again on this port may have another study.
    const isNew = version !== state.study?.version || mistakes.gone;
    study = isNew && await (await request("api/study")).json();
    showMistake("gone", null);
    showMistake("file", mistake);
  } catch {
    showMistake("gone", "Start it again with: quaranta explore");
  }
  setTimeout(watch, mistakes.gone ? 6 * POLL_MS : POLL_MS);
  if (study) open(study);
}

$("#download").onclick = () => download().catch((error) => showMistake("run", error.message));
$("#add").onclick = () => chooseCurves([...state.curves, Number($("#add-curve").value)]);
$("#log").onchange = redraw;
$("#day").oninput = () => changed(state.day = $("#day").valueAsNumber);
$("#peak").onclick = () => changed(state.day = null, $("#day").focus());
addEventListener("resize", redraw);
watch();
