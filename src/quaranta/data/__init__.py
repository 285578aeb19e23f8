"""Files as people save them, turned into clean labelled tables."""

from quaranta.data.description import FileDescription, describe_file
from quaranta.data.geography.geography import Geography, Level
from quaranta.data.geography.outlines import Outlines, read_outlines
from quaranta.data.geography.regions import read_regions
from quaranta.data.io.decoding import read_text
from quaranta.data.io.locating import locate, missing_message
from quaranta.data.io.options import (
    ContactOptions,
    OutlineOptions,
    RegionOptions,
    SeriesOptions,
    TableOptions,
    TravelOptions,
    ValueOptions,
)
from quaranta.data.io.raw_table import Source, frame_as_csv, frame_from_csv
from quaranta.data.mixing.contacts import Contacts, imbalance, made_reciprocal, read_contacts
from quaranta.data.mixing.travel import Travel, read_travel
from quaranta.data.parsing.age_bands import Band, parse_band
from quaranta.data.parsing.labels import Labels
from quaranta.data.published.get_data import get_data
from quaranta.data.series.alignment import Observed, align_series
from quaranta.data.series.counts import SINCE_EVER
from quaranta.data.series.coverage import report_span
from quaranta.data.series.series import Series, read_series
from quaranta.data.series.values import Values, one_day_values, read_numbers, read_series_or_values

__all__ = [
    "SINCE_EVER",
    "Band",
    "ContactOptions",
    "Contacts",
    "FileDescription",
    "Geography",
    "Labels",
    "Level",
    "Observed",
    "OutlineOptions",
    "Outlines",
    "RegionOptions",
    "Series",
    "SeriesOptions",
    "Source",
    "TableOptions",
    "Travel",
    "TravelOptions",
    "ValueOptions",
    "Values",
    "align_series",
    "describe_file",
    "frame_as_csv",
    "frame_from_csv",
    "get_data",
    "imbalance",
    "locate",
    "made_reciprocal",
    "missing_message",
    "one_day_values",
    "parse_band",
    "read_contacts",
    "read_numbers",
    "read_outlines",
    "read_regions",
    "read_series",
    "read_series_or_values",
    "read_text",
    "read_travel",
    "report_span",
]
