// Draw each figure at the width that it has. `data-drawn` on the body says that all are done.
(async () => {
  const { specs, data } = JSON.parse(document.getElementById("chart-data")?.textContent ?? "{}");
  const figures = [...document.querySelectorAll("figure[data-chart]")];
  const drawn = new Map();
  let queue = Promise.resolve();

  async function draw(figure) {
    const view = figure.querySelector(".views :checked")?.value ?? 0;
    const width = figure.clientWidth;
    const before = drawn.get(figure);
    if (!width || (before?.view === view && before.width === width)) return;
    const spec = structuredClone(specs[figure.dataset.chart][view]);
    for (const [name, place] of Object.entries(spec.datasets)) {
      spec.datasets[name] = structuredClone(data[place]);
    }
    for (const slider of before?.chart ? (spec.params ?? []) : []) {
      slider.value = before.chart.view.signal(slider.name);
    }
    before?.chart?.finalize();
    const target = figure.querySelector(".drawing");
    target.classList.toggle("fixed", !spec.usermeta?.fit);
    try {
      const options = { actions: false, renderer: "svg", mode: "vega-lite" };
      const chart = await vegaEmbed(target, fitSpec(spec, width), options);
      drawn.set(figure, { view, width, chart });
      const drawing = target.querySelector("svg");
      drawing.setAttribute("role", "img");
      drawing.setAttribute("aria-label", spec.description || "Chart");
      figure.querySelector(".heading strong").textContent = spec.description;
    } catch (error) {
      target.textContent = `This chart could not be drawn: ${error.message}`;
      console.error(error);
    }
  }

  function drawAll() {
    queue = queue.then(async () => {
      delete document.body.dataset.drawn;
      for (const figure of figures) await draw(figure);
      document.body.dataset.drawn = figures.length;
    });
  }

  let resizing;
  addEventListener("resize", () => {
    clearTimeout(resizing);
    resizing = setTimeout(drawAll, 150);
  });
  for (const views of document.querySelectorAll(".views")) views.addEventListener("change", drawAll);
  drawAll();
})();
