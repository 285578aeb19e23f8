// Resize a spec made by `figure` (charts/theme.py) to a width in pixels, in place.
function fitSpec(spec, width) {
  const hints = spec.usermeta?.fit;
  if (!hints) return spec;
  const { narrowest, margin, spacing, aspect, legendEntry } = hints;
  const room = width - 2 * spec.padding + spacing;
  const fitting = Math.floor(room / (narrowest + margin + spacing));
  spec.columns = Math.max(1, Math.min(spec.columns, fitting));
  const each = Math.min(hints.widest, Math.floor(room / spec.columns) - margin - spacing);
  for (const panel of spec.concat) {
    panel.width = each;
    if (aspect) panel.height = Math.round(each * aspect);
  }
  spec.config.title.limit = each;
  spec.config.legend.columns = Math.max(1, Math.floor((width - margin) / legendEntry));
  spec.config.legend.labelLimit = Math.min(spec.config.legend.labelLimit, width - margin - 40);
  return spec;
}
