"""Buonomo and Della Marca (2020): behaviour driven by information."""

from quaranta.papers.buonomo import information, thresholds
from quaranta.papers.chapter import NATIONAL, Paper

PAPER = Paper(
    name="buonomo",
    title="Buonomo and Della Marca",
    citation=(
        "B. Buonomo and R. Della Marca (2020), “Modelling information-dependent social behaviors "
        "in response to lockdowns: the case of COVID-19 epidemic in Italy”. The model runs for 84 "
        "days from 24 February 2020. k is the share of the news that reaches people."
    ),
    claims={
        **{
            key: (
                f"{name}: infections, peak Q, peak Is, deaths",
                "; ".join(f"{x:,}" for x in printed),
            )
            for key, (name, _, printed) in information.CASES.items()
        },
        "table_4": ("The largest gap from Table 4", "Table 4"),
        "r0": ("R0, with no quarantine", "3.49"),
        "control": ("Control number with γ0, and after each cut", "near 1, then below"),
        "growth": ("Growth rate, with no quarantine", "0.247"),
        "quarantine": ("Highest quarantine rate, k = 0.2 and k = 1", "0.32, 0.69"),
        "highest_q": ("Peak Q is highest at", "k = 1 and a delay of about 7 days"),
        "start": ("One exposed person 31.9 days earlier", "E 1,695, Ip 308.8, Is 127.4"),
    },
    figures={
        "Figure 1": "The model",
        "Figure 2": "Transmission and quarantine against information",
        "Table 1": "Epidemiological parameters",
        "Figure 3": "The control reproduction number",
        "Table 2": "Information parameters",
        "Table 3": "The initial state",
        "Figure 4": "The epidemic with and without a response",
        "Figure 5": "Outcomes by coverage and delay",
        "Figure 6": "The same, relative to no response",
        "Table 4": "Outcomes in four cases",
        "Figure 7": "Transmission and quarantine over time",
    },
    parts=[
        (thresholds.parameters, []),
        (thresholds.reproduction, []),
        (thresholds.initial_state, []),
        (information.cases, []),
        (information.reported, [NATIONAL]),
        (information.coverage_and_delay, []),
        (information.rates, []),
    ],
)
