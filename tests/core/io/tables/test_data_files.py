"""Tables as people really save them."""

import csv
import io
import zipfile

import numpy as np
import openpyxl
import pytest

import cofield
from cofield import CofieldError
from cofield.io.tables.csv_files import format_csv
from cofield.io.tables.reading import parse_table

HEADER = ["lon", "lat", "Température", "rain"]
ROWS = [
    [
        f"{10 + n / 8}",
        f"{50 - n * n / 100:.2f}",
        f"{n * 0.37 - 2:.2f}",
        "" if n == 3 else f"{990.5 + 7 * n}",
    ]
    for n in range(12)
]


def text(rows=ROWS, header=HEADER, separator=",", cell=str):
    return "".join(
        separator.join(row) + "\n" for row in [header, *([cell(c) for c in row] for row in rows)]
    )


def workbook(rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("data")
    for row in rows:
        sheet.append(row)
    book.save(file)
    return file.getvalue()


def comma(cell):
    return cell.replace(".", ",")


def grouped(cell):
    return f"{float(cell):,.3f}" if cell else ""


VARIANTS = {
    **{
        name: text().encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")
    },
    "CRLF": text().replace("\n", "\r\n"),
    "CR": text().replace("\n", "\r"),
    "tabs": text(separator="\t"),
    "aligned by spaces": text(separator="   ", cell=lambda c: c or "NA"),
    "padded": text(separator=" , "),
    "semicolons and decimal commas": text(separator=";", cell=comma),
    "quoted decimal commas": text(cell=lambda c: f'"{comma(c)}"'),
    "declared separator": "sep=|\n" + text(separator="|"),
    "thousands": text(cell=lambda c: f'"{grouped(c)}"'),
    "continental thousands": text(
        separator=";", cell=lambda c: grouped(c).translate({44: ".", 46: ","})
    ),
    "spaced thousands": text(
        separator=";", cell=lambda c: comma(grouped(c).replace(",", "\u202f"))
    ),
    "real minus": text(cell=lambda c: c.replace("-", "−")),
    "full-width digits": text().replace("2", "２").replace(".", "．"),
    "names padded with NUL": text(header=[f"{name}\0\0" for name in HEADER]),
    "capitals": text(header=["LON", "Lat", "TEMPÉRATURE", " Rain "]),
    "latitude first, with units": text(
        [[b, a, *rest] for a, b, *rest in ROWS], ["Latitude (°N)", "longitude_deg", *HEADER[2:]]
    ),
    **{
        f"gap as {gap}": text(cell=lambda c, gap=gap: c or gap)
        for gap in ("NA", "n/a", "#N/A", "NaN", "-", ".", "-9999")
    },
    "empty rows": "\n" + text().replace("\n", "\n\n,,,\n"),
    "a title": "Survey of 2003, north, final,\nExported,2024,,\n\n" + text(),
    "units under the header": text([["deg", "deg", "°C", "mm"], *ROWS]),
    "a footer": text() + "Source: nobody\n",
    "two files joined": text(ROWS[:5]) + text(ROWS[5:]),
    "R's write.csv": text([[f'"{n}"', *row] for n, row in enumerate(ROWS, 1)], ['""', *HEADER]),
    "R's write.table": text(
        [[f'"{n}"', *row] for n, row in enumerate(ROWS, 1)], separator=" ", cell=lambda c: c or "NA"
    ),
    "NumPy's savetxt": "# " + text(separator=" ", cell=lambda c: f"{float(c or 'nan'):.18e}"),
    "trailing separators": text().replace("\n", ",\n"),
    "reversed": text(ROWS[::-1]),
    "xlsx": workbook(
        [["A title"], [], HEADER, *([float(c) if c else None for c in row] for row in ROWS)]
    ),
    "xlsx of text": workbook([HEADER, *([comma(c) for c in row] for row in ROWS)]),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_each_variant_gives_the_clean_numbers(read, name):
    table = np.array([[cell or "nan" for cell in row] for row in ROWS], float)
    clean = cofield.Observations(table[:, :2], table[:, 2:], lonlat=True)
    for options in ({}, {"values": ["température", "RAIN"]}):
        data = read(VARIANTS[name], **options)
        assert data.key == clean.key and data.lonlat


def test_a_long_table_is_guessed_and_its_labels_tidied(read):
    rows = [
        [*row[:2], name, year, row[at]]
        for row in ROWS
        for at, name in ((2, "t"), (3, "rain"))
        for year in ("2001", "2002.0")
    ]
    rows[0][2] = "T"
    content = text(rows, ["lon", "lat", "variable", "year", "value"])
    assert (read(content).variables, read(content).replicates) == (("rain", "T"), ("2001", "2002"))
    one_year = read(
        content, long=("variable", "value"), values=["t", "rain"], replicate="year", only=[2002]
    )
    np.testing.assert_array_equal(one_year.value, read(text()).value)


def with_cell(cell):
    return text([*ROWS[:4], [*ROWS[4][:3], cell], *ROWS[5:]])


AMBIGUOUS = text(
    [[f"{n}", f"{n * n}", f'"{n},250"', "3"] for n in range(1, 9)], ["x", "y", "a", "b"]
)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (with_cell("wet"), {}, r"Row 6, column 'rain': 'wet' is not a number"),
        (with_cell("inf"), {}, r"Row 6, column 'rain'"),
        (with_cell("9.9e16"), {}, r"Row 6, column 'rain'.* beyond 1e15"),
        (with_cell("12,5"), {}, "Row 6 has 5 cells, but the header has 4"),
        (AMBIGUOUS, {}, r"Row 2, column 'a': '1,250' is ambiguous"),
        (text(), {"values": ["rian"]}, "did you mean 'rain'"),
        (text(), {"values": ["rain", "Rain"]}, "'rain' is chosen twice"),
        (
            text(header=["lon", "lat", "a", "a"]),
            {"values": ["a"]},
            "No single column is called 'a'",
        ),
        (text(), {"encoding": "klingon"}, "no text encoding"),
        ("", {}, "no rows of numbers"),
        (text([]), {}, "no rows of numbers"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", {}, "not a table"),
        (b"PK\x03\x04 damaged", {}, "cannot be read as an xlsx"),
        (b"\xd0\xcf\x11\xe0", {}, "damaged, encrypted"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 50 else "",
)
def test_faults_are_named(read, content, options, message):
    with pytest.raises(CofieldError, match=f"t.csv: .*{message}"):
        read(content, **options)


def test_the_decimal_mark_settles_what_is_ambiguous(read):
    assert [read(AMBIGUOUS, decimal=mark).value[0] for mark in ("comma", "point")] == [1.25, 1250]


def test_what_is_passed_over_is_named(read):
    assert "Skipped above the data: rows 1, 2." in read(VARIANTS["a title"]).notices[0]
    assert "taken as a missing value: row 5." in read(VARIANTS["gap as -9999"]).notices[0]


def test_limits_are_refused(read):
    bomb = io.BytesIO()
    with zipfile.ZipFile(bomb, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(101 * 2**20))
    for content, message in (
        (b"1" * (50 * 2**20 + 1), "at most 50 MiB"),
        (b"1,2\n" * 1_000_200, "at most 1,000,000 rows"),
        (b"1," * 600 + b"\n", "at most 500 columns"),
        (bomb.getvalue(), "unpack to at most 100 MiB"),
    ):
        with pytest.raises(CofieldError, match=message):
            read(content)


def test_text_stays_text_in_a_spreadsheet():
    written = format_csv(
        {"=1+1": ["@a", "-5", " +b", 'c,"d'], "<script>": [-1.5, np.nan, 0.1, 1e-20]}
    )
    assert list(csv.reader(io.StringIO(written))) == [
        ["'=1+1", "<script>"],
        ["'@a", "-1.5"],
        ["-5", ""],
        ["' +b", "0.1"],
        ['c,"d', "1e-20"],
    ]


def test_a_column_of_counts_does_not_make_a_table_long(read):
    data = read("x,y,temp,count\n" + "".join(f"{n},{n % 7},{n / 4},{n % 3}\n" for n in range(40)))
    assert data.variables == ("temp", "count") and len(data) == 80


def test_a_long_table_names_the_rows_that_it_leaves_out_and_its_gap_codes(read):
    rows = [f"{n},0,t,{n % 5 - 2}\n{n},0,p,{101300 + n}\n" for n in range(30)]
    data = read("x,y,variable,value\n0,1,t.,3\n0,2,t,-999\n" + "".join(rows))
    assert data.variables == ("p", "t") and len(data) == 60
    assert "other variables ('t.'): row 2." in " ".join(data.notices)
    assert "taken as a missing value: row 3." in " ".join(data.notices)


@pytest.mark.parametrize(
    ("least", "count", "word"),
    [(0, 2, "as a missing value"), (-500, 3, "for a value. If it is a code, empty these cells")],
)
def test_a_gap_code_near_the_other_values_is_named_either_way(read, least, count, word):
    data = read(f"x,y,rain\n0,0,-999\n1,0,{least}\n2,0,2500\n")
    assert len(data) == count and f"taken {word}: row 2" in data.notices[0]


def test_one_column_may_have_decimal_commas_or_start_with_a_gap():
    np.testing.assert_equal(parse_table(b"x\n0,5\n1,25\n2,75\n").numbers("x"), [0.5, 1.25, 2.75])
    np.testing.assert_equal(parse_table(b"x,y\nNA,NA\n1,2\n3,4\n").numbers("x"), [np.nan, 1, 3])
