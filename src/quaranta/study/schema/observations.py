"""The keys of the `observations` section."""

from quaranta.data import SeriesOptions
from quaranta.study.schema.section import (
    Formula,
    Label,
    Section,
)


class ObservationSpec(Section, SeriesOptions):
    matches: Formula
    """The flows or compartments that the data count."""
    by: Label | None = None
    """Add the data up to this level, or to `total`, before comparing."""
    optional: bool = False
    """Carry on without it when the file is missing."""
