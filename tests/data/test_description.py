from quaranta import data


def test_how_a_file_was_understood(saved):
    rows = "".join(f"{24 + i}/02/2020;Forlì;{n};0,5\n" for i, n in enumerate([1, 2, "", -4]))
    found = data.describe_file(saved(f"Casi\n\ndata;region;n;share\n{rows}".encode("cp1252")))
    assert (found.kind, found.encoding, found.separator, found.decimal) == (
        "series",
        "cp1252",
        ";",
        ",",
    )
    assert (found.header_row, found.rows) == (3, 4)
    assert [(c.type, c.range, c.gaps) for c in found.columns[:3]] == [
        ("date", "2020-02-24 to 2020-02-27", 0),
        ("text", '"Forlì"', 0),
        ("number", "-4 to 2", 1),
    ]
    assert any("is negative in Forlì on 2020-02-27" in note for note in found.notes)


def test_what_would_stop_a_study_is_listed_not_raised(saved):
    found = data.describe_file(saved("date,n\n03/04/2020,1\n"))
    assert len(found.problems) == 1
    assert "date_order" in found.problems[0]


def test_kinds(saved):
    kinds = {
        "region,population\nA,1\n": "regions",
        "from,to,n\nA,B,1\n": "travel",
        "1,2\n3,4\n": "matrix",
        ",A,B\nA,0,1\nB,2,0\n": "labelled matrix",
        "region,2020-03-01,2020-03-02\nA,1,2\n": "series (wide)",
    }
    assert [data.describe_file(saved(text)).kind for text in kinds] == list(kinds.values())
    assert data.describe_file(data.locate("builtin/italy-regions.geojson")).rows == 21
