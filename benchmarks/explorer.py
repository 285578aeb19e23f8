"""The time from moving a slider to the redrawn page, beside `quaranta.run` on the same values.

Run `python benchmarks/explorer.py`, with Chromium on PATH and the `test` extra installed. Headless
Chromium times each move itself: from the slider's input event until the frame with the new curves,
maps and table has been painted. Every move is to a new value, so no answer is remembered.
"""

import contextlib
import io
import shutil
import sys
import time
import warnings

import numpy as np
from playwright.sync_api import sync_playwright

import quaranta

# A study, and its slider.
CASES = [
    ("italy-exit", "alpha"),
    ("italy-ages", "alpha"),
    ("italy-behaviour", "first_cut"),
    ("italy-regions", "alpha"),
    ("italy-provinces", "beta_low"),
    ("italy-combined", "alpha"),
]
WARM_UP, MOVES = 5, 25
VALUES = [round(0.2 + 0.01 * step, 2) for step in range(WARM_UP + MOVES)]
MOVE = """async (slider, value) => {
  const curve = () => [...document.querySelectorAll("#lead .mark-line path")]
    .map((path) => path.getAttribute("d")).join();
  const before = curve();
  const done = new Promise((resolve) => {
    const observer = new MutationObserver(() => {
      if (document.body.dataset.state === "busy") return;
      observer.disconnect();
      requestAnimationFrame(() => setTimeout(resolve));
    });
    observer.observe(document.body, { attributeFilter: ["data-state"] });
  });
  const start = performance.now();
  slider.value = value;
  slider.dispatchEvent(new Event("input"));
  await done;
  const taken = performance.now() - start;
  if (curve() === before) throw new Error("the curve did not move");
  return taken;
}"""


def in_the_browser(browser, name, key):
    with contextlib.redirect_stdout(io.StringIO()):
        explorer = quaranta.explore(name, browser=False, wait=False)
    with explorer, browser.new_page(viewport={"width": 1360, "height": 900}) as page:
        page.goto(explorer.url)
        page.wait_for_selector("body[data-state=done]")
        slider = page.locator(f'.control[data-key="{key}"] input[type=range]')
        # Each value differs from the study's own, which has been run already.
        own = float(slider.input_value())
        return [slider.evaluate(MOVE, value) for value in VALUES if value != own][WARM_UP:]


def by_run(name, key):
    study, times = quaranta.load(name), []
    for value in VALUES[:6]:
        start = time.perf_counter()
        quaranta.run(study, parameters={key: value})
        times.append(1000 * (time.perf_counter() - start))
    return times[1:]


def main():
    warnings.simplefilter("ignore", quaranta.QuarantaWarning)
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    path = next(found, None) or sys.exit("Chromium is not on PATH. Install it.")
    print("| Study | Slider to redraw, median | 90th percentile | `run`, no drawing |")
    print("|---|--:|--:|--:|")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=path, args=["--disable-background-networking", "--disable-gpu"]
        )
        for name, key in CASES:
            if sys.argv[1:] and name not in sys.argv[1:]:
                continue
            median, slow = np.quantile(in_the_browser(browser, name, key), [0.5, 0.9])
            figures = [median, slow, np.median(by_run(name, key))]
            print(f"| `{name}` | " + " | ".join(f"{x:,.0f} ms" for x in figures) + " |", flush=True)


if __name__ == "__main__":
    main()
