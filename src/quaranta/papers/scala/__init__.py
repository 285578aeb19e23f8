"""Scala et al. (2020): leaving a lockdown, by time, region and age."""

from quaranta.papers.chapter import COMMUTING, NATIONAL, POPULATIONS, REGIONAL, Paper
from quaranta.papers.scala import ages, early_fit, national, regions, travel

PAPER = Paper(
    name="scala",
    title="Scala et al.",
    citation=(
        "A. Scala, A. Flori, A. Spelta, E. Brugnoli, M. Cinelli, W. Quattrociocchi and F. Pammolli "
        "(2020), “Time, space and social interactions: exit mechanisms for the Covid-19 "
        "epidemics”. Labels are the journal's, with S for the supplement of 28 April 2020; the "
        "preprint's figures are among them. Day 0 is 24 February 2020, and intensive care is 3.5% "
        "of the observed, O."
    ),
    claims={
        "threshold": ("R0; critical α", "3.5; about 0.3"),
        "final_size": ("Never infected, with no lockdown", "the final-size equation"),
        "free_peak": ("Peak of O, with no lockdown", "after 1.9 months"),
        "locked_peak": ("Peak of O, under the lockdown", "after 3.8 months, at about 70%"),
        "lifted": ("O is down to 70% and to 50% of its peak", "after 4.7 and 5.2 months"),
        "rebound": ("A rebound after lifting at 70%; at 50%", "yes; no"),
        "stronger": ("A stronger lockdown rebounds harder", "yes"),
        "subcritical": ("Below the critical α, the later peak is almost the free one", "yes"),
        "postponed": ("Days of delay for each day's earlier lockdown, α = 0.5", "3 (equation 2)"),
        "early_fit": ("Fit to 15 days of cases", "growth 0.25 ± 0.01, t0 −30 ± 5"),
        "alpha_fit": ("α from the next 15 days", "0.49 ± 0.01"),
        "alpha_range": ("α, with another loss or the lockdown a day off", "within ± 0.01"),
        "delays": ("Regional delays, on cases to 20 March", "Table 2"),
        "flattened": ("Delays flatten and postpone the national peak", "yes"),
        "by_region": ("Lifting by region is sooner in Lombardia and later in Lazio", "Figure 4"),
        "arrival": ("Order of arrival from Lombardia", "Table S1, the mobility column"),
        "coupling": (
            "Coupling ε; the fall of travel within and between regions",
            "0.001; 15%, 73%",
        ),
        "age_rebound": ("With ages, a full release rebounds harder", "yes"),
        "second_wave": ("With ages, the second wave passes the first", "yes, in the preprint"),
        "targeting": ("Share ever infected: young, middle, elderly", "falls with targeting"),
    },
    figures={
        "Table 1": "Parameters",
        "Figure 1": "Travel before and during the lockdown",
        "Figure 2": "Contacts between ages, and travel between regions",
        "Figure 3": "Lifting at 70% and at 50% of the peak",
        "Figure 4 A, B": "Regional curves, and their collapse",
        "Figure 4 C, D": "Lifting by region, or all at once",
        "Table 2": "Regional delays",
        "Table 3": "Contacts between three age groups",
        "Figure 5": "Lifting for some ages only",
        "Figure S1": "The model",
        "Figure S2": "Early growth",
        "Figure S3": "The lockdown's strength and start",
        "Figure S4": "An earlier lockdown shifts the epidemic",
        "Figure S5": "Lockdowns below the critical strength",
        "Figure S6": "Other thresholds for lifting",
        "Table S1": "The regions in order of arrival",
        "Table S2": "Who is infected under each release",
    },
    parts=[
        (national.model, []),
        (national.exits, []),
        (national.strengths, []),
        (national.earlier, []),
        (early_fit.growth, []),
        (early_fit.fits, [NATIONAL]),
        (regions.exits, []),
        (regions.delays, [REGIONAL, POPULATIONS]),
        (ages.releases, []),
        (travel.contacts, []),
        (travel.commuting, [COMMUTING, POPULATIONS]),
        (travel.arrival, [COMMUTING, POPULATIONS, REGIONAL]),
    ],
)
