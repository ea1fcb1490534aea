import numpy as np
import pytest

import priorkit as pk

SPEC = '# Débit\ny = "débit.csv"\n\n[prior]\nname = "laplace"\nscale = 0.5\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_spec_saved_by_notepad(spec, encoding, line_end):
    read = spec(SPEC.replace("\n", line_end).encode(encoding), débit_csv="1.5\n2\n")
    assert read["y"].tolist() == [1.5, 2]
    assert read["prior"] == {"name": "laplace", "scale": 0.5}


def test_paths_are_relative_to_the_spec(tmp_path, monkeypatch):
    (tmp_path / "project/data").mkdir(parents=True)
    (tmp_path / "project/data/y.txt").write_text("1 2 3")
    (tmp_path / "project/m.toml").write_text("y = 'data\\y.txt'\ncheckpoint = 'run.ckpt'")
    monkeypatch.chdir(tmp_path)
    read = pk.read_spec("project/m.toml")
    assert read["y"].tolist() == [1, 2, 3]
    assert read["checkpoint"] == str(tmp_path / "project/run.ckpt")


def test_a_file_stands_wherever_an_array_may(spec):
    read = spec(
        """
        y = "a.csv"
        init = {x = "a.csv"}
        operator = {name = "convolution", kernel = {file = "b.csv", column = "k"}}
        prior = {name = "gaussian", mean = "a.csv"}
        estimators = [{name = "mmse", label = "a.csv"}]
        """,
        a_csv="1,2,3",
        b_csv="k\n0.5\n0.25\n",
    )
    assert read["init"]["x"].tolist() == read["prior"]["mean"].tolist() == [1, 2, 3]
    assert read["operator"]["kernel"].tolist() == [0.5, 0.25]
    assert read["estimators"][0]["label"] == "a.csv"


def test_a_row_kernel_blurs_an_image_along_its_rows(spec):
    text = 'y = [[1, 2, 3], [4, 5, 6]]\noperator = {name = "convolution", kernel = "a.csv"}'
    assert spec(text, a_csv="1,2,1")["operator"]["kernel"].tolist() == [[1, 2, 1]]


@pytest.mark.parametrize(
    "text", ["t,y\n1,1.5\n2,\n3,2.5\n", "y\n1.5\n\n2.5\n\n", 'y\n1.5\n""\n2.5', "1.5 NA 2.5"]
)
def test_a_missing_y_must_be_asked_for(spec, text):
    with pytest.raises(pk.InputError, match='missing = "unobserved"'):
        spec('y = "a.csv"', a_csv=text)
    y = spec('y = "a.csv"\nmissing = "unobserved"')["y"]
    np.testing.assert_array_equal(y, [1.5, np.nan, 2.5])


def test_only_y_may_be_missing(spec):
    with pytest.raises(pk.InputError, match="row 2, column 1"):
        spec('missing = "unobserved"\noperator = "a.csv"', a_csv="1.5,2\n,4\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("prior = laplace", "line 1.*put text in quotes"),
        ("seed = 1\nprior = \u201claplace\u201d\n", "line 2.*plain quotes"),
        ("intercept = True", "lower case"),
        ("[prior]\nscale = 0,5", "decimal point"),
        ('y = "C:\\Users\\a.csv"', "single quotes"),
        ('y = "data\\new.csv"', "single quotes"),
        ("draw = 5", "Did you mean 'draws'"),
        ('[prior]\nname = "laplace"\nchains = 2', r"fallen into the table \[prior\]"),
        ('executor = "concurrent.futures:ProcessPoolExecutor"', "cannot name an executor"),
        ('y = "A.csv"', "Did you mean 'a.csv'"),
        ('y = "."', "folder"),
        ('y = {column = "y"}', 'needs the key "file"'),
        ("y = {file = 3}", "file must be text"),
        ('y = {file = "a.csv", colum = "y"}', "Did you mean 'column'"),
        ('y = {file = "a.csv", column = 0}', "counted from 1"),
        ('y = {file = "a.csv", column = 2}', "no column 2"),
        ('y = {file = "a.csv", column = 1, exclude = 1}', "cannot go with"),
        ('y = {file = "a.csv", sheet = 1}', "'sheet' does not apply"),
        ('y = {file = "a.csv", encoding = "klingon"}', "unknown encoding"),
    ],
)
def test_slips_are_explained(spec, text, message):
    with pytest.raises(pk.InputError, match=message):
        spec(text, a_csv="1.5\n2.5\n")


@pytest.mark.parametrize("key", ["prior", "likelihood", "proposal", "operator", "estimators"])
@pytest.mark.parametrize("name", ["trap:Thing", "trap.Thing", "trap.py"])
def test_a_spec_never_names_code(spec, tmp_path, monkeypatch, key, name):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    read = spec(f'y = [1, 2]\n{key} = "{name}"', trap_py="open('sprung', 'w').close()")
    with pytest.raises(pk.InputError):
        pk.sample(**{"prior": "laplace", **read})
    assert not (tmp_path / "sprung").exists()
