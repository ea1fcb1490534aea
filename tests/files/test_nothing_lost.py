"""Labels, masks and files are matched or refused, and never dropped or misread in silence."""

import bz2
import gzip
import io
import lzma
import struct
import warnings

import attrs
import numpy as np
import pandas as pd
import pytest
import tifffile
import xarray as xr
from PIL import Image
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

import priorkit as pk
from priorkit._cli import main
from priorkit_standard import Gaussian
from truths import assert_same_run, sample_quietly

pytestmark = pytest.mark.filterwarnings("error::priorkit.PriorkitWarning")

H = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 3)), columns=["a", "b", "c"])
Y = 2 * H.a + np.cos(np.arange(30))
SHORT = {"chains": 1, "warmup": 20, "draws": 10, "seed": 0}


def run(*data, prior="gaussian", **keywords):
    return sample_quietly(*data, prior=prior, **SHORT, **keywords)


@pytest.mark.parametrize(
    "command",
    [
        "sample m.toml -o d.csv",
        "sample m.toml -o sub/../d.csv",
        "sample m.toml -o link.csv",
        "solve m.toml -o d.csv",
        "sample m.toml -o mean.csv",
        "sample m.toml -o kept.nc --checkpoint kept.nc",
        "resume kept.nc -o kept.nc",
        "resume kept.nc -o d.csv",
    ],
)
def test_an_output_never_replaces_an_input(command, tmp_path, monkeypatch, capsys):
    warnings.simplefilter("ignore", pk.ConvergenceWarning)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sub").mkdir()
    (tmp_path / "d.csv").write_text("y\n1\n2\n")
    (tmp_path / "mean.csv").write_text("0\n1\n")
    (tmp_path / "link.csv").symlink_to("d.csv")
    text = 'y = "d.csv"\nprior = {name = "gaussian", mean = "mean.csv"}\ndraws = 5\nwarmup = 5'
    (tmp_path / "m.toml").write_text(text)
    with pytest.raises(SystemExit):
        main(["sample", "m.toml", "--checkpoint", "kept.nc"])
    before = {path: path.read_bytes() for path in tmp_path.glob("*.*")}
    with pytest.raises(SystemExit, match="1"):
        main(command.split())
    assert "cannot write" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.glob("*.*")} == before


def test_load_reads_what_is_on_disk(tmp_path):
    run(Y).save(path := tmp_path / "run.nc")
    with xr.open_datatree(path, engine="h5netcdf"):
        pk.load(path)
        run(Y[:5]).save(path)
        assert pk.load(path).shape == (5,)


WIDE = """Name,Code,Indicator,2018,2019,2020,
Aruba,ABW,GDP (US$),1.5,2.5,3.5,
"Korea, Rep.",KOR,GDP (US$),,5,6,
Namibia,NA,GDP (US$),7,8,9,
"""


@pytest.mark.parametrize(
    ("row", "values"),
    [
        ('"aruba"', [1.5, 2.5, 3.5]),
        ('"KOR"', [np.nan, 5, 6]),
        ("3", [7, 8, 9]),
        ('"NA"', [7, 8, 9]),
    ],
)
def test_one_row_of_a_wide_table(spec, row, values):
    y = spec(f'y = {{file = "w.csv", row = {row}}}\nmissing = "unobserved"', w_csv=WIDE)["y"]
    np.testing.assert_array_equal(y, values)
    assert y.index.tolist() == [2018, 2019, 2020]


@pytest.mark.parametrize(
    ("row", "words"),
    [('"Arube"', "Did you mean 'Aruba'"), ('"GDP (US$)"', "give a position"), ("4", "no row 4")],
)
def test_a_row_that_is_not_one_is_refused(spec, row, words):
    with pytest.raises(pk.InputError, match=words):
        spec(f'y = {{file = "w.csv", row = {row}}}', w_csv=WIDE)


def test_a_lone_row_needs_no_key(spec):
    y = spec('y = "w.csv"', w_csv="".join(WIDE.splitlines(True)[:2]))["y"]
    assert y.to_dict() == {2018: 1.5, 2019: 2.5, 2020: 3.5}


@pytest.mark.parametrize("years", ["2018,2019,2020", "1990,2000,2015"])
def test_a_header_of_years_is_no_data(spec, years):
    y = spec('y = "w.csv"\nbatch_axis = 0', w_csv=f"site,{years}\nNorth,4,4,5\nSouth,6,5,4\n")["y"]
    assert y.to_numpy().tolist() == [[4, 4, 5], [6, 5, 4]]


def test_a_header_of_wavelengths_is_warned_of(spec):
    with pytest.warns(pk.PriorkitWarning, match="header = true"):
        spec('y = "w.csv"\nbatch_axis = 0', w_csv="id,400,410,420\nu,0.1,0.2,0.3\nv,0.4,0.5,0.6\n")


def test_names_that_look_like_comments_are_rows(spec):
    with pytest.warns(pk.PriorkitWarning, match="taken for a name"):
        y = spec('y = "p.csv"', p_csv="# v,2\nitem,v\nrent,1.5\n% fat,2.5\n# 4,3.5\n# note\n")["y"]
    assert y.to_dict() == {"rent": 1.5, "% fat": 2.5, "# 4": 3.5}
    dated = "day,v\n2020-01-01,1.5\n# 2020-01-02,9.5\n2020-01-03,2.5\n"
    assert spec('y = "p.csv"', p_csv=dated)["y"].tolist() == [1.5, 2.5]


def test_a_name_that_looks_like_a_missing_value_is_matched(spec):
    files = {"y_csv": "state,y\nOH,6\nAL,2\nND,4\n", "x_csv": "state,x\nAL,1\nND,2\nOH,3\n"}
    with pytest.raises(pk.InputError, match="differently"):
        run(**spec('y = "y.csv"\noperator = "x.csv"', **files))


@pytest.mark.parametrize(
    "table",
    [
        "year  flow\n----  ----\n2001  1.5\n2002  2.5\n",
        "year,flow\n-----,-----\n2001,1.5\n2002,2.5\n",
        "==========\nyear  flow\n==========\n2001  1.5\n2002  2.5\n==========\n",
        "| year | flow |\n|---|:--|\n| 2001 | 1.5 |\n| 2002 | 2.5 |\n",
    ],
)
def test_a_rule_under_a_header_is_no_data(spec, table):
    assert spec('y = "t.txt"', t_txt=table)["y"].to_dict() == {2001: 1.5, 2002: 2.5}


def test_dashes_among_the_data_are_no_rule(spec):
    with pytest.raises(pk.InputError, match="row 3"):
        spec('y = "t.txt"', t_txt="flow\n1.5\n---\n2.5\n")


def saved(write):
    write(file := io.BytesIO())
    return file.getvalue()


CODED = "t,v\n1,0.5\n2,***\n3,-99.990\n4,2.5\n"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("d.csv", CODED),
        ("d.csv", CODED.replace(",", ";").replace(".", ",")),
        ("d.gz", gzip.compress(CODED.encode())),
        ("d.bz2", bz2.compress(CODED.encode())),
        ("d.xz", lzma.compress(CODED.encode())),
        ("d.npy", saved(lambda file: np.save(file, np.float32([0.5, np.nan, -99.99, 2.5])))),
        ("d.parquet", pd.DataFrame({"v": [0.5, None, -99.99, 2.5]}).to_parquet()),
    ],
    ids=range(7),
)
def test_a_files_own_missing_values(spec, name, content):
    text = f'y = {{file = "{name}", missing_values = ["***", -99.99]}}\n'
    files = {name.replace(".", "_"): content}
    y = spec(text + 'missing = "unobserved"', **files)["y"]
    np.testing.assert_array_equal(y, [0.5, np.nan, np.nan, 2.5])
    with pytest.raises(pk.InputError, match=r"missing value|NaN"):
        spec(text, **files)


def test_parquet_keeps_names_labels_and_every_digit(spec):
    table = H.assign(y=Y, flag=H.b > 0).set_axis(pd.date_range("2020-01-01", periods=30))
    text = 'y = {file = "d.parquet", column = "y"}\noperator = {file = "d.parquet", exclude = "y"}'
    read = spec(text, d_parquet=table.to_parquet())
    np.testing.assert_array_equal(read["operator"], table.drop(columns="y").astype(float))
    assert read["operator"].columns.tolist() == ["a", "b", "c", "flag"]
    assert read["y"].index[1] == "2020-01-02"


def test_a_jpeg_is_read_as_viewers_show_it(spec):
    pixels, turned = np.tile(np.uint8(np.arange(16) * 10), (8, 1)), Image.Exif()
    turned[0x0112] = 6  # a quarter turn clockwise
    content = saved(
        lambda file: Image.fromarray(pixels).save(file, "JPEG", quality=100, exif=turned)
    )
    np.testing.assert_allclose(
        spec('y = "p.jpg"', p_jpg=content)["y"], np.rot90(pixels, -1), atol=1
    )


def twelve_bit_tiff(samples):
    bits = "".join(f"{value:012b}" for value in (1, 4095, 2048, 7) * samples)
    data = int(bits, 2).to_bytes(len(bits) // 8, "big")
    tags = {256: 2, 257: 2, 258: 12, 259: 1, 262: 1 + (samples > 1), 273: 8, 277: samples}
    tags |= {278: 2, 279: len(data)}
    entries = b"".join(struct.pack("<HHII", tag, 3, 1, value) for tag, value in tags.items())
    return b"II*\0" + struct.pack("<I", 8 + len(data)) + data + b"\t\0" + entries + bytes(4)


def test_unusual_tiffs_are_read_or_refused_as_sound(spec):
    assert spec('y = "p.tif"', p_tif=twelve_bit_tiff(1))["y"].tolist() == [[1, 4095], [2048, 7]]
    floats = np.float32([[0.1, -2e5], [3, 4]])
    options = {"compression": "tiff_adobe_deflate", "tiffinfo": {317: 3}}
    content = saved(lambda file: Image.fromarray(floats).save(file, "TIFF", **options))
    assert tifffile.TiffFile(io.BytesIO(content)).pages.first.predictor == 3
    np.testing.assert_array_equal(spec('y = "p.tif"', p_tif=content)["y"], floats)
    with pytest.raises(pk.InputError, match="not supported"):
        spec('y = "p.tif"', p_tif=twelve_bit_tiff(3))


MEANS = pd.Series({"c": 3.0, "a": 1.0, "b": 2.0})


@pytest.mark.parametrize(
    "prior",
    [
        {"name": "gaussian", "mean": MEANS},
        {"name": "gaussian", "mean": xr.DataArray(MEANS)},
        Gaussian(mean=MEANS),
    ],
)
def test_a_labelled_vector_is_matched_by_name_in_a_checkpoint_too(prior, tmp_path):
    expected = run(Y, H, prior={"name": "gaussian", "mean": [1, 2, 3]}, init=[1, 2, 3])
    result = run(Y, H, prior=prior, init=MEANS, checkpoint=tmp_path / "run.ckpt")
    assert_same_run(result, expected)
    with pytest.warns(pk.ConvergenceWarning):
        assert pk.resume(tmp_path / "run.ckpt").settings["prior"]["mean"] == [1, 2, 3]


def test_labels_are_matched_in_files_and_for_groups(spec):
    keywords = spec('prior = {name = "gaussian", mean = "m.csv"}', m_csv="name,m\nc,3\na,1\nb,2\n")
    assert run(Y, H, **keywords).settings["prior"]["mean"] == [1, 2, 3]
    grouped = [{"name": "group-l1-ball", "groups": g} for g in ([0, 1, 1], (MEANS > 1).astype(int))]
    assert_same_run(*(run(Y, H, prior=prior) for prior in grouped))


def test_labels_that_do_not_match_are_refused_or_warned_of():
    with pytest.raises(pk.InputError, match=r"prior.mean do not match.*'d'"):
        run(Y, H, prior={"name": "gaussian", "mean": MEANS.rename({"a": "d"})})
    with pytest.warns(pk.PriorkitWarning, match="taken in their order"):
        run(Y, H, prior={"name": "gaussian", "mean": MEANS.rename(str.upper)})
    with pytest.warns(pk.PriorkitWarning, match="paired by position"):
        run(Y[1:], H[:-1])
    with pytest.warns(pk.PriorkitWarning, match="'site' is categorical"):
        run(Y, H.assign(site=pd.Categorical([1, 2, 3] * 10)))
    with pytest.raises(pk.InputError, match="labelled differently"):
        run([MEANS, MEANS.sort_index()], batch_axis=0)


def test_data_arrays_are_tables():
    days = {"day": np.arange(100, 130)}
    y, matrix = (
        xr.DataArray(Y.to_numpy(), days),
        xr.DataArray(H.to_numpy(), days | {"name": list(H)}),
    )
    for operator in (matrix, matrix.T):
        assert_same_run(run(y, operator), run(Y, H))
    assert run(y).labels[0] == 100
    assert run(y, matrix.drop_vars("name")).labels == ("x[0]", "x[1]", "x[2]")
    with pytest.raises(pk.InputError, match="align them"):
        run(y[::-1], matrix)


@pytest.mark.parametrize("wrap", [lambda a: [a, a], lambda a: ([a], [a]), list])
def test_masks_inside_lists_are_kept(wrap):
    y = wrap(np.ma.masked_values([1.0, -999, 2], -999))
    with pytest.raises(pk.InputError, match="masked entry"):
        run(y)
    assert np.nanmin(run(y, missing="unobserved").y) == 1


def test_a_missing_date_is_a_label():
    result = run(pd.Series([1.0, 2, 3], pd.DatetimeIndex([None, "2020-01-01", "2020-01-02"])))
    assert result.labels == ("NaT", "2020-01-01", "2020-01-02")
    assert result.plot().axes


@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_array])
def test_a_constant_column_is_noted(kind):
    matrix = kind(H.assign(b=0.3).to_numpy())
    assert "informs x[1], whose column is constant" in str(run(Y, matrix, intercept=True).verdict)


@attrs.frozen
class Lazy:
    shape = (10**7, 10**6)

    def __array__(self, *arguments, **options):
        raise MemoryError


@pytest.mark.parametrize(
    "data",
    [
        (range(10**13),),
        (np.broadcast_to(1.0, 10**13),),
        (Lazy(),),
        (xr.DataArray(np.broadcast_to(1.0, (2, 10**12)), {"dim_0": [1, 2]}, ["dim_0", "b"]),),
        ([1.0], np.broadcast_to(1.0, (1, 10**13))),
        ([1.0], sparse.coo_array((1, 10**13))),
        ([1.0], LinearOperator((1, 10**13), np.sum, dtype=float)),
    ],
    ids=range(7),
)
def test_huge_lazy_input_gets_the_size_refusal(data):
    with pytest.raises(pk.InputError, match="GB"):
        run(*data)
