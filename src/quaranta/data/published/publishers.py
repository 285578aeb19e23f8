"""Publishers whose tables need no column mapping."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from quaranta.data.parsing.labels import fold

_DPC = "Italy's Civil Protection (DPC)"
_DPC_VALUES = {
    "cases": ("totale_casi",),
    "confirmed": ("totale_casi",),
    "total_cases": ("totale_casi",),
    "new_cases": ("nuovi_positivi",),
    "deaths": ("deceduti",),
    "recovered": ("dimessi_guariti",),
    "tests": ("tamponi",),
    "people_tested": ("casi_testati",),
    "hospitalised": ("totale_ospedalizzati",),
    "hospitalized": ("totale_ospedalizzati",),
    "ward": ("ricoverati_con_sintomi",),
    "intensive_care": ("terapia_intensiva",),
    "icu": ("terapia_intensiva",),
    "icu_admissions": ("ingressi_terapia_intensiva",),
    "home_isolation": ("isolamento_domiciliare",),
    "active": ("totale_positivi", "totale_attualmente_positivi"),
    # Renamed at the end of March 2020. Either name reads either layout.
    "totale_positivi": ("totale_attualmente_positivi",),
    "totale_attualmente_positivi": ("totale_positivi",),
    "variazione_totale_positivi": ("nuovi_attualmente_positivi",),
    "nuovi_attualmente_positivi": ("variazione_totale_positivi",),
    "date": ("data",),
    "region": ("denominazione_regione",),
    "province": ("denominazione_provincia",),
}
_DPC_TOTALS = ("totale_casi", "deceduti", "dimessi_guariti", "tamponi", "casi_", "totale_positivi_")
_DPC_STATES = (
    "ricoverati_con_sintomi",
    "terapia_intensiva",
    "totale_ospedalizzati",
    "isolamento_domiciliare",
    "totale_positivi",
    "totale_attualmente_positivi",
)


@dataclass(frozen=True)
class Publisher:
    """A publisher's table, known by the columns in `signature`.

    `running_totals` holds the beginnings of such columns' names, and `states` whole names.
    """

    name: str
    signature: tuple[str, ...]
    aliases: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    running_totals: tuple[str, ...] = ()
    states: tuple[str, ...] = ()
    changes: tuple[str, ...] = ()  # net changes of a state, which may well be negative


def _dpc(level: str, *signature: str) -> Publisher:
    columns = ("data", "stato", "totale_casi", *signature)
    changes = ("variazione_totale_positivi", "nuovi_attualmente_positivi")
    return Publisher(f"{_DPC}, {level}", columns, _DPC_VALUES, _DPC_TOTALS, _DPC_STATES, changes)


DPC_PROVINCES = _dpc(
    "provinces", "codice_provincia", "denominazione_provincia", "denominazione_regione"
)
DPC_REGIONS = _dpc("regions", "codice_regione", "denominazione_regione")
DPC_NATION = _dpc("national")
DPC_POPULATION = Publisher(
    f"{_DPC}, population",
    ("denominazione_regione", "range_eta", "totale_generale"),
    {
        "region": ("denominazione_regione",),
        "group": ("range_eta",),
        "population": ("totale_generale",),
        "latitude": ("latitudine_regione",),
        "longitude": ("longitudine_regione",),
    },
)
JHU_WORLD = Publisher(
    "JHU CSSE, countries",
    ("Province/State", "Country/Region", "Lat", "Long"),
    {"country": ("Country/Region",), "province": ("Province/State",), "state": ("Province/State",)},
)
JHU_US = Publisher(
    "JHU CSSE, US counties",
    ("FIPS", "Admin2", "Province_State", "Combined_Key"),
    {"state": ("Province_State",), "county": ("Admin2",)},
)
_PUBLISHERS = (DPC_PROVINCES, DPC_REGIONS, DPC_NATION, DPC_POPULATION, JHU_WORLD, JHU_US)

PUBLISHED_NAMES = frozenset(fold(name) for known in _PUBLISHERS for name in known.signature)

# DPC's region codes for these two vary, even within a file, so their names identify them.
AUTONOMOUS_PROVINCES = {"P.A. Bolzano": ("Bolzano", "21"), "P.A. Trento": ("Trento", "22")}
THEIR_REGION = ("Trentino-Alto Adige", "Trentino-Alto Adige/Südtirol", "4")


def recognise(names: Collection[str]) -> Publisher | None:
    present = set(map(fold, names))
    return next((p for p in _PUBLISHERS if present.issuperset(map(fold, p.signature))), None)


def is_unassigned(province_code: str) -> bool:
    """Whether this is DPC's code for cases that belong to a region but to none of its provinces."""
    code = fold(province_code)
    return len(code) == 3 and ("879" <= code <= "899" or "979" <= code <= "999")
