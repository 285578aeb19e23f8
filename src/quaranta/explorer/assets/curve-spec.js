// The Vega spec of one curve. It holds none of the user's text, and is made once for each view.
import { DAY } from "./wording.js";

export const MARGIN = { left: 56, right: 10, top: 8, bottom: 34 };
const SIGNALS = { span: [0, 1], days: 1, domain: [0, 1], constant: 1, ticks: [], inner: 1, pointed: null };

function timeAxis(study) {
  const axis = { orient: "bottom", scale: "x", grid: false };
  axis.tickCount = { signal: "max(1, min(floor(width / 75), days))" };
  const form = "days / (width / 75) > 20 ? '%b' : '%-d %b'";
  const year = "!datum.index || utcFormat(datum.value, '%j') == '001' ? utcFormat(datum.value, '%Y') : ''";
  const text = study.start === null
    ? "datum.index ? datum.label : 'day ' + datum.label"
    : `[utcFormat(datum.value, ${form}), ${year}]`;
  return { ...axis, encode: { labels: { update: { text: { signal: text } } } } };
}

export const placeOf = (day, study) => (study.start === null ? day : study.start + day * DAY);

export function curveSpec(study, isLog) {
  const { config, font, numberLabel } = study.theme;
  const x = { scale: "x", field: "x" };
  const y = (field) => ({ scale: "y", field });
  const colour = { field: "colour" };
  const band = (low, high, opacity) => ({
    type: "area", from: { data: "one" },
    encode: { update: { x, y: y(low), y2: y(high), fill: colour, fillOpacity: { signal: opacity } } },
  });
  const each = (data, marks) => ({
    type: "group", clip: true, marks,
    from: { facet: { name: "one", data, groupby: "scenario" } },
  });
  const line = { x, y: y("middle"), stroke: colour, strokeDash: { field: "dash" }, strokeWidth: { value: 2.2 } };
  const soft = { value: config.axis.labelColor };
  const end = study.dataEnd !== null && study.dataEnd < study.days && { scale: "x", value: placeOf(study.dataEnd, study) };
  const endOfData = [
    { type: "rule", encode: { update: { x: end, y: { value: 0 }, y2: { signal: "height" }, stroke: soft, strokeDash: { value: [2, 2] } } } },
    { type: "text", encode: { update: {
      x: end, dx: { value: -4 }, align: { value: "right" }, baseline: { value: "top" }, text: { value: "data end" }, fill: soft } } },
  ];
  return {
    autosize: "none", padding: MARGIN,
    config: { ...config, axis: { ...config.axis, labelFont: font }, text: { font } },
    signals: Object.entries(SIGNALS).map(([name, value]) => ({ name, value })),
    data: ["lines", "bands", "dots", "limits"].map((name) => ({ name })),
    scales: [
      { name: "x", type: study.start === null ? "linear" : "utc", domain: { signal: "span" }, range: "width", zero: false },
      { name: "y", domain: { signal: "domain" }, range: "height",
        ...(isLog ? { type: "symlog", constant: { signal: "constant" } } : { type: "linear", nice: 10 }) },
    ],
    axes: [timeAxis(study), {
      orient: "left", scale: "y", grid: true, ...(isLog ? { values: { signal: "ticks" } } : { tickCount: 5 }),
      encode: { labels: { update: { text: { signal: numberLabel } } } },
    }],
    marks: [
      each("bands", [band("low", "high", "0.14"), band("lower", "upper", "0.2 * inner")]),
      each("lines", [{ type: "line", from: { data: "one" }, encode: { update: { ...line, strokeJoin: { value: "round" } } } }]),
      { type: "symbol", from: { data: "dots" }, clip: true,
        encode: { update: { x, y: y("value"), size: { value: 16 }, fill: { value: config.title.color }, opacity: { value: 0.7 } } } },
      { type: "rule", from: { data: "limits" },
        encode: { update: { x: { value: 0 }, x2: { signal: "width" }, y: y("value"), stroke: soft, strokeDash: { value: [4, 3] } } } },
      { type: "text", from: { data: "limits" },
        encode: { update: { x: { signal: "width" }, y: y("value"), dy: { value: -4 }, align: { value: "right" }, text: { field: "label" }, fill: soft } } },
      ...(end ? endOfData : []),
      { type: "rule", encode: { update: {
        x: { signal: "isValid(pointed) ? scale('x', pointed) : 0" }, y: { value: 0 }, y2: { signal: "height" },
        stroke: soft, opacity: { signal: "isValid(pointed) ? 0.6 : 0" } } } },
    ],
  };
}
