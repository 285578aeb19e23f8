"""The column names that are understood without a key, most telling first."""

import re

from quaranta.data.parsing.labels import fold


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


WEEK_STARTS = _names("week_start week_starting week_beginning week_commencing")
WEEK_ENDS = _names("week_end week_ending")
DATE = (
    *_names("date data datum fecha report_date date_reported dateRep"),
    *WEEK_ENDS,
    *WEEK_STARTS,
    *_names("day giorno time t week year_week"),
)
AS_OF = _names("as_of as_of_date issue issue_date version vintage")
COUNTRY = _names("country nation country_name")
REGION = (
    *_names("region province county district municipality state area location place city name"),
    *_names("region_name area_name regione provincia comune"),
    *COUNTRY,
)
GROUP = _names("group age_group age_band age_class age group_name fascia_eta classe_eta")
# These three are folded.
AGE = _names(
    "ageyears ageyrs ageinyears agecat agecategory agerange agegrp ages altersgruppe alter "
    "grupoedad grupodeedad edad eta idade faixaetaria classeage trancheage leeftijd leeftijdsgroep"
)
SEX = _names("sex gender sexo sesso sexe geschlecht geslacht")
CASE_ID = _names("id caseid caseno casenumber patientid personid recordid")
COUNTS = _names("cases deaths count counts n value values number admissions total")
POPULATION = _names("population pop people residents inhabitants popolazione poblacion size")
LATITUDE = _names("latitude lat latitudine")
LONGITUDE = _names("longitude lon long lng longitudine")
ORIGIN = _names("origin from source orig home residence origine")
DESTINATION = _names("destination to target dest work workplace destinazione")
FLOW = _names("flow flows commuters trips travellers people count value")

ALL = frozenset(
    map(fold, DATE + REGION + GROUP + POPULATION + LATITUDE + LONGITUDE + ORIGIN + DESTINATION)
) | {"flow", "cases", "deaths"}


_OFFICIAL_CODES = re.compile(r"nis\d?|refnis|insee|ags|istat|ibge|geoid|zip|postcode")


def is_age(name: str) -> bool:
    return fold(name) in AGE or fold(name) in map(fold, GROUP[1:5])


def code_stem(name: str) -> str | None:
    """For a column of codes, the folded name of what they stand for ("" for plain `code`)."""
    words = name.casefold().replace("_", " ").replace("-", " ").split()
    marks = ("code", "id", "codice", "codigo", "cod", "fips")
    if _OFFICIAL_CODES.fullmatch("".join(words)):
        return ""
    if words and (words[-1] in marks or words[1:] == ["iso"]):
        return fold("".join(words[:-1]))
    return fold("".join(words[1:])) if words and words[0] in marks else None
