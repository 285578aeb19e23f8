// Resize a spec made by `figure` (charts/theme.py) to a width in pixels, in place.
function fitSpec(spec, width) {
  const hints = spec.usermeta?.fit;
  if (!hints) return spec;
  const { narrowest, margin, spacing, aspect, legendEntries } = hints;
  const room = width - 2 * spec.padding + spacing;
  const fitting = Math.floor(room / (narrowest + margin + spacing));
  spec.columns = Math.max(1, Math.min(spec.columns, fitting));
  const each = Math.min(hints.widest, Math.floor(room / spec.columns) - margin - spacing);
  for (const panel of spec.concat) {
    panel.width = each;
    if (aspect) panel.height = Math.round(each * aspect);
  }
  spec.config.title.limit = each;
  const oneRow = legendEntries.reduce((sum, entry) => sum + entry) <= width - margin;
  const across = Math.max(1, Math.floor((width - margin) / Math.max(...legendEntries)));
  spec.config.legend.columns = oneRow ? 0 : across;
  spec.config.legend.labelLimit = Math.min(spec.config.legend.labelLimit, width - margin - 40);
  return spec;
}
