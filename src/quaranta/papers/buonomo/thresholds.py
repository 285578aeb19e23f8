"""The parameters, the reproduction numbers and the initial state."""

import numpy as np

from quaranta.papers import verbs
from quaranta.papers.chapter import Chapter, outcomes
from quaranta.papers.checks import holds, near
from quaranta.report import chart_spec
from quaranta.report.charts.plots import Axis
from quaranta.report.charts.surfaces import surface_figure

STUDY = "italy-behaviour"
# Table 1 prints these rounded, and section 4.1 gives formulas for them.
ROUNDED = {"eps_s": 0.034, "gamma0": 0.057, "sigma_m": 0.044, "d": 0.022}
ROUNDED |= {"nu_m": 0.145, "nu_q": 0.035, "nu_s": 0.048}
_TABLE_1 = {"mu": "10.7/1000 a year", "beta": "2.25", "eps_m": "0.033", "rho": "1/5.25"}
_TABLE_1 |= {"eta": "1/1.25", "p": "0.92", "sigma_q": "0.001", "second_cut": "0.74"}
_TABLE_1 |= {name: str(value) for name, value in ROUNDED.items()}
_TABLE_2 = {"alpha": "6e-7", "D": "9e-6", "zeta": "0.01", "delay": "3", "k": "0.8"}


def parameters(chapter: Chapter) -> None:
    wanted = {f"value of {name}": name for name in _TABLE_1 | _TABLE_2}
    result = chapter.run(chapter.study(STUDY, scenarios={}, outcomes=wanted), keep="outcomes")
    ours = dict(zip(wanted.values(), result["summary"].values[0], strict=True))
    for label, printed in (("Table 1", _TABLE_1), ("Table 2", _TABLE_2)):
        rows = [(name, text, f"{ours[name]:.4g}") for name, text in printed.items()]
        chapter.table(label, "Rates are for a day.", ["", "Paper", STUDY], rows)
    caption = "Information acts on the infections and the quarantines."
    chapter.figure("Figure 1", caption, chart_spec(result, "flows"))
    chapter.difference(
        "Section 4.1 misprints γ0.",
        f"It has γ0 = 1.3 σq, which is {1.3 * ours['sigma_q']:.4f} a day. Its words, and Table 1's "
        f"0.057, fit 1.3 σm = {ours['gamma0']:.4f}. We use that.",
    )


def reproduction(chapter: Chapter) -> None:
    study = chapter.study(STUDY, scenarios={})
    rates = np.linspace(0, 1, 11) ** 2 / 2  # closer where the number changes fast
    checked = [verbs.check(study, parameters={"gamma0": rate}) for rate in rates]
    r0, growth = checked[0]["r0"], checked[0]["growth_rate"]
    chapter.claim("r0", "{r0:.4f}", [near(r0, 3.49, 0.01)], r0=r0)
    chapter.claim("growth", "{growth:.4f}", [near(growth, 0.247, 0.001)], growth=growth)
    found = verbs.check(study)
    first, second = found["control_numbers"].values()
    text = "{before:.4f}, {first:.4f}, {second:.4f}"
    checks = [near(first, 1, 0.25, of="1 after the first cut"), holds(second < 1, "then under 1")]
    chapter.claim("control", text, checks, before=found["r0"], first=first, second=second)
    cuts = np.linspace(0, 1, 21)
    numbers = np.outer([one["r0"] for one in checked], 1 - cuts)  # in proportion to transmission
    values = chapter.document(STUDY)["parameters"]
    chart = surface_figure(
        {"": numbers},
        (Axis("Mandatory quarantine, a day"), rates),
        (Axis("Cut in transmission"), cuts),
        title="Control reproduction number",
        contours=True,
        marked=[(ROUNDED["gamma0"], values[cut]) for cut in ("first_cut", "second_cut")],
    )
    chapter.figure("Figure 3", "The dots are the partial and the full lockdown.", chart)


def initial_state(chapter: Chapter) -> None:
    printed = chapter.document(STUDY)["initial"]["people"]
    study = chapter.study(
        STUDY,
        parameters={"alpha": 0, "D": 0},
        initial={"day": -31.9, "people": {"E": 1}},
        scenarios={},
        outcomes={name: f"at({name}, 0)" for name in printed},
    )
    ours = outcomes(chapter.run(study, keep="outcomes")).iloc[0]
    checks = [near(ours[name], printed[name], of="each value") for name in printed]
    chapter.claim("start", "E {E:,.1f}, Ip {Ip:.1f}, Is {Is:.1f}", checks, **ours)
    rows = [(name, f"{value:,}", f"{ours[name]:,.1f}") for name, value in printed.items()]
    caption = "Ours grows from one exposed person, 31.9 days before 24 February."
    chapter.table("Table 3", caption, ["", "Paper", "Ours"], rows)
