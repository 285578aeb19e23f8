import datetime

import pytest

from quaranta import data


@pytest.fixture
def saved(tmp_path):
    """Write text or bytes to a file, and give its path."""

    def save(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def regions(saved):
    def read(content, **keys):
        source = saved(content) if isinstance(content, str | bytes) else content
        return data.read_regions([(source, data.RegionOptions(file="regions.csv", **keys))])

    return read


@pytest.fixture
def observe(saved):
    """Read and align a series. Day 0 is 24 February 2020."""

    def read(content, geography=None, groups=(), by=None, state=False, until=None, **keys):
        source = saved(content) if isinstance(content, str | bytes) else content
        series = data.read_series(source, data.SeriesOptions(**{"file": "cases.csv"} | keys))
        return data.align_series(
            series,
            start=datetime.date(2020, 2, 24),
            geography=geography,
            groups=groups,
            by=by,
            state=state,
            until=until,
        )

    return read


@pytest.fixture(scope="session")
def italy():
    name = "builtin/italy-provinces.csv"
    return data.read_regions([(data.locate(name), data.RegionOptions(file=name))])
