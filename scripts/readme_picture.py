"""Draw the README's picture from the README's own study and made-up reports."""

import re
import tempfile
from pathlib import Path

import matplotlib.dates as dates
import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

import quaranta

ROOT = Path(__file__).parent.parent
BLUE, ORANGE = "#0072B2", "#D55E00"
WEEK = np.timedelta64(7, "D")


def draw_forecast(axes: Axes, forecast: xr.Dataset) -> None:
    own = forecast.sel(target="admissions", location="total").isel(origin=0)
    origin = np.datetime64(str(own["origin"].values), "D")
    past = origin + (own["day"] - own["origin.day"]).values.astype("timedelta64[D]")
    axes.plot(past, own["history"], "o", color="black", markersize=4, label="reported")
    fan(axes, origin + WEEK * own["horizon"].values, own["forecast"], BLUE, "forecast")
    axes.set_title("The next four weeks: admissions a week", loc="left")


def draw_policies(axes: Axes, policies: xr.Dataset) -> None:
    admissions = policies["modelled.admissions"].quantile(
        [0.025, 0.25, 0.5, 0.75, 0.975], "replicate"
    )
    for name, colour in zip(policies["scenario"].values, (BLUE, ORANGE), strict=True):
        fan(axes, policies["date"].values, admissions.sel(scenario=name), colour, name)
    axes.set_title("Two policies from today: admissions a day", loc="left")


def fan(axes: Axes, when: np.ndarray, quantiles: xr.DataArray, colour: str, label: str) -> None:
    """The median, with the 50% and 95% intervals."""
    for ends, alpha in (([0.025, 0.975], 0.12), ([0.25, 0.75], 0.25)):
        low, high = quantiles.sel(quantile=ends).transpose("quantile", ...).values
        axes.fill_between(when, low, high, color=colour, alpha=alpha, linewidth=0)
    axes.plot(when, quantiles.sel(quantile=0.5), color=colour, label=label)


def main() -> None:
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder:
        for name, text in re.findall(r"```\w+ file=(\S+)\n(.*?)```", readme, re.DOTALL):
            Path(folder, name).write_text(text, encoding="utf-8")
        study = quaranta.load(Path(folder, "flu.yaml"))
        forecast, policies = quaranta.forecast(study), quaranta.run(quaranta.fit(study))
    figure, panels = plt.subplots(1, 2, figsize=(10, 2.8), layout="constrained")
    draw_forecast(panels[0], forecast)
    draw_policies(panels[1], policies)
    for axes in panels:
        axes.xaxis.set_major_locator(dates.MonthLocator())
        axes.xaxis.set_major_formatter(dates.DateFormatter("%b"))
        axes.yaxis.set_major_formatter("{x:,.0f}")
        axes.set_ylim(bottom=0)
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False, title="50% and 95% intervals", alignment="left")
    figure.savefig(ROOT / "docs" / "images" / "forecast-and-policies.png", dpi=150)


if __name__ == "__main__":
    main()
