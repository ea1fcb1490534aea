"""A table gives the same numbers however it was saved, or an error that says where and why."""

import csv
import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import priorkit as pk

TABLE = "âge,dose,y\n59,0.25,1151.5\n48,-1.5,75\n72,3e-05,-14.125\n24,2,206\n"
H = [[59, 0.25], [48, -1.5], [72, 3e-5], [24, 2]]
Y = [1151.5, 75, -14.125, 206]
FRAME = pd.read_csv(io.StringIO(TABLE))
HEADER, *BODY = TABLE.splitlines(keepends=True)
GERMAN = TABLE.replace(",", ";").replace(".", ",")
BY_NAME = 'y = {file = "a.csv", column = "y"}\noperator = {file = "a.csv", exclude = "y"}'
BY_POSITION = BY_NAME.replace('"y"', "3")
reusing_files = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])

SAVED = {
    "plain": TABLE,
    **{name: TABLE.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "windows-1252": TABLE.encode("cp1252"),
    "decomposed accents": TABLE.replace("â", "a\u0302"),
    **{f"line end {end!r}": TABLE.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n")},
    **{f"separator {mark!r}": TABLE.replace(",", mark) for mark in (*"\t;| ", ", ", " ,", "   ")},
    **{f"decimal comma {mark!r}": GERMAN.replace(";", mark) for mark in ";\t "},
    "quoted decimal comma": FRAME.to_csv(index=False, decimal=","),
    "tabs that align": TABLE.replace(",", "\t").replace("24\t", "24\t\t"),
    "thousands": TABLE.replace("1151.5", '"1,151.5"'),
    "german thousands": GERMAN.replace("1151", "1.151"),
    "french thousands": GERMAN.replace("1151", "1\u202f151"),
    "typographic minus": TABLE.replace("-", "\u2212"),
    "fortran": TABLE.replace("3e-05", "3.0D-05"),
    "all quoted": FRAME.to_csv(index=False, quoting=csv.QUOTE_ALL),
    "excel's hint": "sep=;\n" + GERMAN,
    "title": "Trial 7\n" + TABLE,
    "padded title": "Trial 7,,\n,,\n" + TABLE,
    "title with commas": "Trial 7, Leeds, May\nExported,2024\n\n" + TABLE,
    "comments": '# a "quote\n' + TABLE.replace("\n48", "\n# 1,2,3\n48"),
    "commented header": "# " + TABLE,
    "commented header, spaces": "# " + TABLE.replace(",", " "),
    "blank rows": "\n" + TABLE.replace("\n48", "\n,,\n\n48") + ",,\n\n",
    "note": TABLE + "\nSource: a trial, 2004\n",
    "trailing separators": TABLE.replace("\n", ",\n"),
    "trailing separators in the body": HEADER + "".join(BODY).replace("\n", ",\n"),
    "margin": "".join("," + line for line in [HEADER, *BODY]),
    "pandas index": FRAME.to_csv(),
    "pandas index twice": pd.read_csv(io.StringIO(FRAME.to_csv())).to_csv(),
    "filtered index": FRAME.set_axis([7, 2, 9, 4]).to_csv(),
    "r index": '"âge" "dose" "y"\n'
    + "".join(f'"{n}" {line.replace(",", " ")}' for n, line in enumerate(BODY, 1)),
    "names of rows": FRAME.set_axis(list("pqrs")).rename_axis("patient").to_csv(),
    "case and spaces": TABLE.replace(",y\n", ", Y\xa0\n"),
    "no last newline": TABLE.rstrip(),
    "dos": TABLE + "\x1a",
}


@pytest.mark.parametrize("how", SAVED)
def test_every_way_of_saving_gives_the_same_table(spec, how):
    read = spec(BY_NAME, a_csv=SAVED[how])
    assert read["y"].tolist() == Y
    assert read["operator"].to_numpy().tolist() == H
    assert list(read["operator"].columns) == ["âge", "dose"]


@pytest.mark.parametrize("above", ["", "Trial 7\n", "Trial 7,,\n\n", "# a note\n", HEADER])
def test_columns_by_position_need_no_header(spec, above):
    read = spec(BY_POSITION, a_csv=above + "".join(BODY))
    assert read["y"].tolist() == Y
    assert np.asarray(read["operator"]).tolist() == H


@pytest.mark.parametrize(
    "text",
    [
        "1.5\n-2\n3.25\n",
        "flow rate\n1.5\n-2\n3.25\n",
        "The Nile\nflow\n1.5\n-2\n3.25\n\n",
        "flow\n1,5\n-2\n3,25\n",
        'flow\n"1,5"\n-2\n"3,25"\n',
        "flow\n\n1.5\n\n-2\n\n3.25\n",
        'The Nile\n""\nflow\n1.5\n-2\n3.25\n',
        "flow,year\n1.5,1871\n-2,1872\n3.25,1873",
        "1.5,-2,3.25",
        "1,5;-2;3,25",
        "1,5 -2 3,25",
        "flow,1.5,-2,3.25",
        "a,b,c\n1.5,-2,3.25",
        ",0\n0,1.5\n1,-2\n2,3.25\n",
        ",0,1,2\n0,1.5,-2,3.25\n",
        '"x"\n"1" 1.5\n"2" -2\n"3" 3.25\n',
    ],
)
def test_a_bare_name_reads_a_series(spec, text):
    assert spec('y = "a.csv"', a_csv=text)["y"].tolist() == [1.5, -2, 3.25]


@pytest.mark.parametrize("keys", ["", ', column = "flow"'])
@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("year", [1871, 1872, 1875, 1880]),
        ("x", [0.5, 1.0, 1.5, 2.0]),
        ("when", ["2020-01-31", "2020-02-01", "2020-02-01", "2020-02-03"]),
        ("when", ["01.02.2020", "02.02.2020", "03.02.2020", "04.02.2020"]),
        ("", ["2020Q1", "2020Q2", "2020Q3", "2020Q4"]),
        ("city", ["New York", "Köln", "=1+1", "#4 north"]),
    ],
)
def test_a_column_beside_a_series_labels_it(spec, name, labels, keys):
    text = f"{name},flow\n" + "".join(f"{a},{b}\n" for a, b in zip(labels, Y, strict=True))
    y = spec(f'y = {{file = "a.csv"{keys}}}', a_csv=text)["y"]
    assert (list(y.index), y.tolist()) == (labels, Y)


def test_labels_reach_the_summary(spec):
    read = spec(
        'y = "a.csv"\nprior = "gaussian"\nlikelihood = {name = "gaussian", noise_sd = 1}\nseed = 0',
        a_csv="1871,1120\n1872,963\n1873,1210\n1874,813\n",
    )
    read["prior"] = {"name": "gaussian", "sd": 1000}
    assert list(pk.sample(**read, cores=1).summary().index) == ["1871", "1872", "1873", "1874"]


def test_a_matrix_stays_a_matrix(spec):
    read = spec('y = "a.csv"\noperator = "b.csv"', a_csv="1,2,3\n4,5,6\n", b_csv="1.5\n2.5\n")
    assert read["y"].tolist() == [[1, 2, 3], [4, 5, 6]]
    assert read["operator"].tolist() == [[1.5], [2.5]]


@pytest.mark.parametrize(
    ("keys", "text", "expected"),
    [
        ("header = true", "0\n1.5\n2.5\n", [1.5, 2.5]),
        ("header = false", "0\n1.5\n2.5\n", [0, 1.5, 2.5]),
        ('decimal = ","', "1,5\n2,25\n", [1.5, 2.25]),
        ('separator = ","', "1,5\n2,25\n", [[1, 5], [2, 25]]),
        ('decimal = "."', 'y\n"1,120"\n963\n', [1120, 963]),
        ('decimal = ","', 'y\n"1,120"\n963\n', [1.12, 963]),
        ('exclude = "b"', "a,b\n1,5\n2,3\n3,4\n4,0\n", [1, 2, 3, 4]),
        ("skip = 1", "2 1\n1.5\n2.5\n", [1.5, 2.5]),
        ('transpose = true, column = "y"', "Title\nt,1,2\ny,1.5,2.5\n", [1.5, 2.5]),
        ('encoding = "cp1251", column = "сток"', "сток\n1\n2\n".encode("cp1251"), [1, 2]),
        ('column = "y"', "y,400,410\n1.5,1,2\n2.5,3,4\n", [1.5, 2.5]),
        ('column = "y"', "y,note\nTRUE,\nfalse,late\n", [1, 0]),
        ('column = "y"', 'y,note\n1,"two\nlines"\n2,\n', [1, 2]),
    ],
)
def test_keys_settle_what_the_file_leaves_open(spec, keys, text, expected):
    assert spec(f'y = {{file = "a.csv", {keys}}}', a_csv=text)["y"].tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE.replace("-1.5", "low"), r"row 3, column 2 \('dose'\): 'low' is not a number"),
        ("Title\n\n" + TABLE.replace("59", "5g"), r"row 4, column 1 \('âge'\): '5g'"),
        (TABLE.replace(",75", ""), "row 3, column 3: this row has 2 cells where the others have 3"),
        (TABLE.replace(",75", ",7,5"), "row 3, column 4: this row has 4 cells"),
        (TABLE.replace(",75", ","), r"row 3, column 3 \('y'\): the cell is empty.*unobserved"),
        (TABLE.replace("48", "NA"), r"row 3, column 1 .*'NA' is a missing value"),
        (TABLE.replace("75", "inf"), "row 3, column 3 .*'inf' is not a number"),
        (TABLE.replace("75", "1e999"), "row 3, column 3 .*too large"),
        (TABLE.replace("75", "7_5"), "row 3, column 3 .*not a number"),
        (TABLE.replace("75", "10²"), "row 3, column 3 .*not a number"),
        (TABLE.replace("75", '"7,5"'), "row 3, column 3 .*decimal mark"),
        (TABLE.replace("48", '"48'), "row 3: a quote opens"),
        (TABLE + TABLE, "row 6, column 3 .*'y' is not a number"),
        (TABLE + "Total,1,2\n", "row 6, column 1: 'Total'"),
        (HEADER + "years,mg,mm\n" + "".join(BODY), "row 2, column 3 .*'mm'"),
        ("a,y\n5%,1\n6%,2\n", "row 2, column 1 .*'5%'"),
        ("sex,a,y\nf,1,2\nm,2,3\nf,3,5\n", "row 2, column 1 .*Recode"),
        ("a;y\n1;1.120\n2;963\n", "row 2, column 2 .*add decimal"),
        ("a,a,y\n1,2,3\n", "2 columns are named 'a'"),
        ("Y,y ,y\n1,2,3\n", "columns 2 and 3 are all named 'y'"),
        ("a,b,c,y\n1,2\n3,5\n", "row 1: the header has 4 cells"),
        ("a,yy\n1,2\n", "Did you mean 'yy'"),
        ("".join(BODY), "no header that names 'y'"),
        (HEADER, "no rows of numbers"),
        ("", "it is empty"),
        (b"\x00\x01\x02\x00\xff", "binary"),
        ("сток,y\n1,2\n".encode("cp1251"), "line 1: neither UTF-8 nor Windows-1252"),
    ],
)
def test_what_is_unusable_is_refused_with_its_place(spec, text, message):
    with pytest.raises(pk.InputError, match=message) as error:
        spec(BY_NAME, a_csv=text)
    assert "a.csv" in str(error.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,5\n2,25\n", "one number or two"),
        ("0\n1.5\n2.5\n", "row 1: .*header"),
        ("0,1,2\n1.5,2.5,3.5\n", "row 1: .*header"),
        ("1.5x\n2.5\n3.5\n", "row 1, column 1: '1.5x'"),
        ("abc,1,2\n3,4,5\n6,7,9\n", "row 1, column 1: 'abc'"),
        ("y\nabc\n2.5\n3.5\n", "row 2, column 1: 'abc'"),
        ("a,b,c\n1,x,3\n4,5,6\n7,8,8\n", "row 2, column 2"),
        ("NA\n2.5\n3.5\n", "row 1, column 1: 'NA' is a missing value"),
        ("y\n1.5\n\n2.5\n", r"row 3, column 1 \('y'\): a blank row"),
        ('y\n""\n1.5\n2.5\n', "row 2, column 1"),
        ("about 1.5\n2.5\n3.5\n", "row 1, column 1"),
        ("\uff11\uff0e\uff15\n2.5\n3.5\n", "row 1, column 1"),
        ("y\n1.5kg\n2.5kg\n", "row 2, column 1 .*'1.5kg'"),
        *(
            (f"{above}{first},{cell}\n{second},2.5\n{third},1\n", f"row {1 + len(above) // 4}")
            for above in ("", "a,y\n")
            for first, second, third in (("2020-01-01", "2020-01-02", "2020-01-03"), "pqr")
            for cell in ("", "NA", "1x", "low")
            if above or first != "p" or cell != "low"  # that would be a header
        ),
        ("y\n1.5\n####\n2.5\n", "row 3, column 1"),
        ("year,y\n1871,$5\n1872,$6\n", "row 2, column 2"),
        ("1 5.5\n2 6.5\n4 1.5\n8 2.5\n9 3.5\n15 1.5\n", "an axis or data"),
        (TABLE, "which of 'âge', 'dose', 'y' is y"),
    ],
)
def test_what_is_ambiguous_is_refused(spec, text, message):
    with pytest.raises(pk.InputError, match=message):
        spec('y = "a.csv"', a_csv=text)


@pytest.mark.parametrize("first", ["about 1120", "ca.1120", "11O0", "unknown", "No data", "???"])
@pytest.mark.parametrize("layout", ["{}\n1160\n963\n1210\n", "a,{}\nb,1160\nc,963\nd,1210\n"])
def test_a_spoilt_first_reading_is_not_taken_for_a_header(spec, first, layout):
    with pytest.raises(pk.InputError, match=r"row 1.*may belong to a header or to the data"):
        spec('y = "a.csv"', a_csv=layout.format(first))


@pytest.mark.parametrize("name", ["flow", "x1", "flow in 2020", "flow (10^8 m^3)"])
def test_names_with_digits_are_still_headers(spec, name):
    y = spec('y = "a.csv"', a_csv=f"{name}\n1160\n963\n1210\n")["y"]
    np.testing.assert_array_equal(y, [1160, 963, 1210])


def test_y_must_not_explain_itself(spec):
    with pytest.raises(pk.InputError, match="has y among its columns"):
        spec('y = {file = "a.csv", column = "y"}\noperator = "a.csv"', a_csv=TABLE)


def _workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def test_workbook(spec):
    days = [datetime.datetime(2020, 1, day) for day in range(1, 5)]
    rows = [[None, day, *h, y] for day, h, y in zip(days, H, Y, strict=True)]
    rows[1][-1] = "75"  # a number stored as text
    rows = [["Trial 7"], [], [None, "day", "âge", "dose", " Y"], *rows[:2], [], *rows[2:]]
    read = spec(BY_NAME.replace("csv", "xlsx"), a_xlsx=_workbook(Notes=[["Hello"]], Data=rows))
    assert read["y"].to_dict() == {f"2020-01-0{n}": y for n, y in enumerate(Y, 1)}
    assert read["operator"].to_numpy().tolist() == H


def test_workbook_with_two_tables(spec):
    book = _workbook(First=[[1], [2]], Second=[[3], [4]])
    with pytest.raises(pk.InputError, match="'First', 'Second' with the key sheet"):
        spec('y = "a.xlsx"', a_xlsx=book)
    for sheet in ('"second"', 2):
        assert spec(f'y = {{file = "a.xlsx", sheet = {sheet}}}')["y"].tolist() == [3, 4]


def test_rows_of_two_sheets_are_not_paired_by_position(spec):
    book = _workbook(
        Y=[["id", "y"], ["a", 1], ["b", 2], ["c", 4]],
        X=[["id", "u", "v"], ["c", 1, 0], ["a", 2, 5], ["b", 3, 1]],
    )
    text = 'y = {file = "a.xlsx", sheet = "Y"}\noperator = {file = "a.xlsx", sheet = "X"}'
    with pytest.raises(pk.InputError, match="align them"):
        pk.sample(**spec(text, a_xlsx=book), prior="laplace")


@pytest.mark.parametrize(
    "text",
    [
        'y = {file = "a.csv", column = "y"}\noperator = "./a.csv"',
        'y = {file = "a.csv", columns = ["dose", "y"]}\noperator = "a.csv"\nbatch_axis = 1',
    ],
)
def test_y_is_found_in_the_operator_however_it_is_asked_for(spec, text):
    with pytest.raises(pk.InputError, match="y among its columns"):
        spec(text, a_csv=TABLE)


@pytest.mark.parametrize(
    ("cell", "message"),
    [("=A2*2", "no saved value"), ("#DIV/0!", "DIV"), (datetime.date(2020, 5, 1), "2020-05-01")],
)
def test_workbook_cells_that_are_no_numbers(spec, cell, message):
    book = _workbook(Data=[["a", "y"], [1, 2], [2, cell], [3, 5], [4, 1]])
    with pytest.raises(pk.InputError, match=f"a.xlsx, row 3, column 2 .*{message}"):
        spec('y = {file = "a.xlsx", column = "y"}', a_xlsx=book)


@reusing_files
@given(
    matrix=arrays(
        float,
        st.tuples(st.integers(1, 6), st.integers(1, 4)),
        elements=st.floats(-1e9, 1e9) | st.integers(-2000, 2000).map(lambda n: n / 8),
    ),
    marks=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", " .", " ,", ",,"]),
    header=st.booleans(),
    index=st.booleans(),
)
def test_what_pandas_writes_is_read_exactly_or_refused(spec, matrix, marks, header, index):
    frame = pd.DataFrame(matrix).add_prefix("c")
    text = frame.to_csv(sep=marks[0], decimal=marks[1], header=header, index=index and header)
    try:
        read = spec('operator = "a.csv"', a_csv=text)["operator"]
    except pk.InputError as error:
        read = str(error)
    if isinstance(read, str):
        assert "add decimal" in read
    else:
        assert np.asarray(read).tolist() == matrix.tolist()


@reusing_files
@given(
    text=st.lists(
        st.sampled_from([*',,;\t \n\n\n"#.-', "1", "2.5", "0", "y", "ab", "NA", "\r"]), max_size=25
    ).map("".join),
    keys=st.sampled_from(
        ["", ', column = "y"', ", header = true", ", header = false", ", transpose = true"]
    ),
)
def test_any_text_gives_numbers_or_a_diagnosis(spec, text, keys):
    try:
        outcome = np.isfinite(spec(f'y = {{file = "a.csv"{keys}}}', a_csv=text)["y"]).all(axis=None)
    except pk.InputError as error:
        outcome = error.__cause__ is None  # a cause means that the reader itself tripped
    assert outcome
