export const DAY = 86_400_000;
const digits = new Intl.NumberFormat("en-GB", { maximumSignificantDigits: 3 });

export function number(value) {
  const size = Math.abs(value);
  if (value === null) return "–";
  if (size > 0 && size < 1e-4) return value.toExponential(1);
  if (size >= 1e9) return `${digits.format(value / 1e9)}bn`;
  return size >= 1e6 ? `${digits.format(value / 1e6)}M` : digits.format(value);
}

// For a box that can be typed in.
export function plain(value) {
  const rounded = Number.isInteger(value) ? value : Number(value.toPrecision(5));
  return rounded && Math.abs(rounded) < 1e-4 ? rounded.toExponential() : String(rounded);
}

export function day(value, study) {
  if (study.start === null) return `day ${plain(value)}`;
  return new Date(study.start + value * DAY).toUTCString().replace(/^\w+, 0?| \d\d:.*/g, "");
}

export const quoted = (name) => `“${name}”`;

export function series(items) {
  return [items.slice(0, -1).join(", "), items.at(-1)].filter(Boolean).join(" and ");
}
