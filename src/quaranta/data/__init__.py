"""Files as people save them, turned into clean labelled tables."""

from quaranta.data.aligning import SINCE_EVER, Observed, align_series
from quaranta.data.bands import Band, parse_band
from quaranta.data.contacts import Contacts, imbalance, made_reciprocal, read_contacts
from quaranta.data.decoding import read_text
from quaranta.data.describing import FileDescription, describe_file
from quaranta.data.downloading import get_data
from quaranta.data.geography import Geography, Level
from quaranta.data.grid import Source, frame_as_csv, frame_from_csv
from quaranta.data.labels import Labels
from quaranta.data.locating import locate, missing_message
from quaranta.data.options import (
    ContactOptions,
    OutlineOptions,
    RegionOptions,
    SeriesOptions,
    TableOptions,
    TravelOptions,
    ValueOptions,
)
from quaranta.data.outlines import Outlines, read_outlines
from quaranta.data.regions import read_regions
from quaranta.data.series import Series, read_series
from quaranta.data.travel import Travel, read_travel
from quaranta.data.values import Values, read_numbers, read_values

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
    "parse_band",
    "read_contacts",
    "read_numbers",
    "read_outlines",
    "read_regions",
    "read_series",
    "read_text",
    "read_travel",
    "read_values",
]
