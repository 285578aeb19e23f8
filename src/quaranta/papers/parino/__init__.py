"""Parino et al. (2020): distancing and travel restrictions in the provinces."""

from quaranta.papers.chapter import COMMUTING, POPULATIONS, Paper
from quaranta.papers.parino import calibration, reopening, restrictions

PAPER = Paper(
    name="parino",
    title="Parino et al.",
    citation=(
        "F. Parino, L. Zino, M. Porfiri and A. Rizzo, “Modelling and predicting the effect of "
        "social distancing and travel restrictions on COVID-19 spreading”, in the version of 30 "
        "October 2020. Day 0 is 4 February 2020. α is the activity that remains, and β the travel. "
        "Travel here is census commuting alone, and the runs use Table 1 with k1 = 0.016, k2 = 0."
    ),
    claims={
        "fit": ("Fit to regional deaths", "λ 0.042, α_low 0.176, β_low 0"),
        "deaths": ("Deaths to 18 May", "32,007 reported"),
        "early_ban": ("Travel stopped from day 0, against never", "Islands −12%; North-West worse"),
        "provinces": ("The same, by province", "Sud Sardegna, Varese and Monza gain; not Bergamo"),
        "clusters": ("The NMF sets those three apart from Bergamo", "yes"),
        "shielding": ("Shielding only the old is not enough", "yes"),
        "reopening": ("After 18 May, activity matters and travel hardly does", "yes"),
        "order": ("λ, with the activities in Table 1's order", "0.042"),
    },
    figures={
        "Figure 1": "The metapopulation",
        "Figure 2": "The course of the disease",
        "Figure 3": "The routing matrix",
        "Table 1": "Parameters",
        "Figure 4": "Deaths in each region",
        "Figure 5": "Early travel restrictions",
        "Figure 6": "Two provinces, and who gains",
        "Figure 7": "Targeted lockdowns",
        "Figure 8": "Reopening on 18 May",
        "Figure S1": "Macro-regions and provinces",
        "Figure S2": "Patterns of response to the restrictions",
        "Figure S3": "Reopening on three dates",
        "Figure S4": "Patterns of response to reopening",
        "Figure S5": "Early travel restrictions in six provinces",
        "Figure S6": "Early travel restrictions and the peak",
        "Figure S7": "The peak in six provinces",
    },
    parts=[
        (calibration.setting, []),
        (calibration.routing, [COMMUTING, POPULATIONS]),
        (calibration.deaths, calibration.DATA),
        (calibration.fits, calibration.DATA),
        (restrictions.early_ban, calibration.DATA),
        (restrictions.who_gains, calibration.DATA),
        (restrictions.targeted, calibration.DATA),
        (reopening.reopenings, calibration.DATA),
    ],
)
