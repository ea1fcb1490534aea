"""Arrays and images come back as their own libraries wrote them."""

import contextlib
import io
import struct
import zlib

import h5py
import numpy as np
import pytest
import scipy.io
import tifffile
from PIL import Image
from scipy import sparse

import priorkit as pk

H = np.array([[1.5, 0, -2], [0, 4, 0.25]])
PIXELS = np.random.default_rng(0).integers(0, 256, (5, 7, 3), dtype=np.uint8)
GREY = PIXELS[..., 0]


def written(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def matlab_73(**variables):
    """Lay the variables out as MATLAB does: HDF5 after a header, with the axes reversed."""

    def add(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), b"struct"
            for field, item in value.items():
                add(node, field, item)
        elif isinstance(value, str):
            node, kind = group.create_dataset(name, data=np.uint16([[*map(ord, value)]]).T), b"char"
        elif sparse.issparse(value):
            node, kind, value = group.create_group(name), b"double", value.tocsc()
            node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
            node.update(data=value.data, ir=np.uint64(value.indices), jc=np.uint64(value.indptr))
        else:
            node, kind = group.create_dataset(name, data=np.atleast_2d(value).T), b"double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)

    file = io.BytesIO()
    with h5py.File(file, "w", userblock_size=512) as root:
        for name, value in variables.items():
            add(root, name, value)
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + file.getvalue()[128:]


def matlab_5(**variables):
    return written(lambda file: scipy.io.savemat(file, variables))


def png(image, **options):
    return written(lambda file: image.save(file, "PNG", **options))


def tiff(array, **options):
    return written(lambda file: tifffile.imwrite(file, array, **options))


MATRICES = {
    "a_npy": written(lambda file: np.save(file, np.asfortranarray(H.astype(">f4")))),
    "a_npz": written(lambda file: np.savez_compressed(file, anything=H)),
    "sparse_npz": written(lambda file: sparse.save_npz(file, sparse.csr_array(H))),
    "a_mat": matlab_5(H=H, note="text"),
    "sparse_mat": matlab_5(H=sparse.csc_array(H)),
    "new_mat": matlab_73(H=H, note="text"),
    "newsparse_mat": matlab_73(H=sparse.csc_array(H)),
    "a_mtx": written(lambda file: scipy.io.mmwrite(file, H)),
    "sparse_mtx": written(lambda file: scipy.io.mmwrite(file, sparse.coo_array(H))),
    "a_tif": tiff(H),
}


@pytest.mark.parametrize("name", MATRICES)
def test_matrix(spec, name):
    read = spec(f'operator = "{name.replace("_", ".")}"', **{name: MATRICES[name]})["operator"]
    assert sparse.issparse(read) == ("sparse" in name)
    assert sparse.coo_array(read).toarray().tolist() == H.tolist()


@pytest.mark.parametrize("name", MATRICES)
def test_truncated_file(spec, name):
    cut = MATRICES[name][: len(MATRICES[name]) * 3 // 4]
    with pytest.raises(pk.InputError, match=name.replace("_", ".")):
        spec(f'operator = "{name.replace("_", ".")}"', **{name: cut})


@pytest.mark.parametrize("write", [matlab_5, matlab_73])
def test_matlab_variables(spec, write):
    file = write(y=np.array([1.0, 2]), A=H, run={"noisy": np.array([[3.0], [4]])})
    assert spec('y = "a.mat"', a_mat=file)["y"].tolist() == [1, 2]
    assert spec('y = {file = "a.mat", variable = "run.noisy"}')["y"].tolist() == [3, 4]
    assert spec('y = {file = "a.mat", variable = "A", column = 3}')["y"].tolist() == [-2, 0.25]
    with pytest.raises(pk.InputError, match=r"'A', 'run.noisy', 'y' with the key variable"):
        spec('operator = "a.mat"')
    with pytest.raises(pk.InputError, match="Did you mean 'A'"):
        spec('operator = {file = "a.mat", variable = "a"}')


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


@pytest.mark.parametrize(("name", "save"), [("a_npy", np.save), ("a_npz", np.savez)])
def test_pickles_are_never_loaded(spec, tmp_path, name, save):
    file = written(lambda file: save(file, np.array([Trap(tmp_path / "sprung")])))
    with pytest.raises(pk.InputError, match="pickled"):
        spec(f'y = "{name.replace("_", ".")}"', **{name: file})
    assert not (tmp_path / "sprung").exists()


def _palette():
    image = Image.fromarray(GREY % 2).convert("P")
    image.putpalette([9, 8, 7, 1, 2, 3])
    return image, np.array([[9, 8, 7], [1, 2, 3]])[GREY % 2]


STACK = np.stack([GREY, GREY // 2, GREY // 3])
IMAGES = {
    "grey_png": (png(Image.fromarray(GREY)), GREY),
    "greyascolour_png": (png(Image.fromarray(GREY).convert("RGBA")), GREY),
    "deep_png": (png(Image.fromarray(GREY * np.uint16(200))), GREY * 200.0),
    "colour_png": (png(Image.fromarray(PIXELS)), PIXELS),
    "opaque_png": (png(Image.fromarray(PIXELS).convert("RGBA")), PIXELS),
    "palette_png": (png(_palette()[0]), _palette()[1]),
    "colour_tif": (tiff(PIXELS * np.uint16(200), compression="zlib"), PIXELS * 200.0),
    "planes_tif": (tiff(PIXELS.transpose(2, 0, 1), photometric="rgb", planarconfig=2), PIXELS),
    "stack_tiff": (tiff(STACK, photometric="minisblack"), STACK),
    "inverted_tif": (tiff(GREY, photometric="miniswhite"), 255 - GREY),
    "palette_tif": (written(lambda file: _palette()[0].save(file, "TIFF")), _palette()[1]),
    "lzw_tif": (
        written(lambda file: Image.fromarray(PIXELS).save(file, "TIFF", compression="tiff_lzw")),
        PIXELS,
    ),
}


@pytest.mark.parametrize("name", IMAGES)
def test_image(spec, name):
    file, expected = IMAGES[name]
    assert (
        spec(f'y = "{name.replace("_", ".")}"', **{name: file})["y"].tolist() == expected.tolist()
    )


@pytest.mark.parametrize(
    ("name", "file", "message"),
    [
        ("a_png", png(Image.new("RGBA", (3, 2))), "row 1, column 1: this pixel is transparent"),
        ("a_png", png(Image.new("L", (3, 2)), transparency=0), "transparent"),
        ("a_png", b"1,2,3", "not a PNG image"),
        ("a_npy", written(lambda file: np.save(file, [1, np.nan])), "NaN at index 1"),
        ("a_mtx", MATRICES["a_mtx"].replace(b"1.5", b"1,5"), "row 4: '1,5'"),
        ("a_mtx", MATRICES["a_mtx"].replace(b"real", b"integer"), "row 4: '1.5'"),
        ("a_mtx", MATRICES["a_mtx"].replace(b"2 3", b"0 3"), "rows and columns"),
        ("a_mtx", MATRICES["a_mtx"].replace(b"general", b"symmetric"), "square"),
        ("a_xlsx", b"1,2,3", "not an Excel workbook"),
        ("a_csv", MATRICES["a_npy"], r"name it \.npy"),
        ("a_xls", b"x", "save it as xlsx"),
        ("a_pkl", b"x", "pickles"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(spec, name, file, message):
    with pytest.raises(pk.InputError, match=message):
        spec(f'y = "{name.replace("_", ".")}"', **{name: file})


def test_a_damaged_matlab_file_never_crashes(spec):
    file, refused = matlab_5(H={"a": sparse.csc_array(H), "t": "hi"}), 0
    for at in range(128, len(file)):
        try:
            spec(
                'operator = {file = "a.mat", variable = "H.a"}',
                a_mat=file[:at] + bytes([file[at] ^ 8]) + file[at + 1 :],
            )
        except pk.InputError:
            refused += 1
    assert refused > 50


def test_sparse_indices_out_of_range(spec):
    arrays = {"format": "csr", "shape": [1, 2], "data": [1.0], "indices": [9**9], "indptr": [0, 1]}
    with pytest.raises(pk.InputError, match="damaged"):
        spec('y = "a.npz"', a_npz=written(lambda file: np.savez(file, **arrays)))


@pytest.mark.parametrize("name", ["a_npz", "colour_png"])
def test_a_flipped_bit_is_never_read_from_a_format_with_checksums(spec, name):
    file, expected = IMAGES.get(name) or (MATRICES[name], H)
    for at in range(0, len(file), 5):
        damaged = file[:at] + bytes([file[at] ^ 4]) + file[at + 1 :]
        with contextlib.suppress(pk.InputError):
            read = spec(f'y = "{name.replace("_", ".")}"', **{name: damaged})["y"]
            assert read.tolist() == expected.tolist()


@pytest.mark.parametrize(("depth", "row"), [(2, b"\x1b"), (4, b"\x01\x23")])
def test_grey_of_few_bits_keeps_its_values(spec, depth, row):
    def chunk(body):
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    header = b"IHDR" + struct.pack(">IIBBBBB", 4, 2, depth, 0, 0, 0, 0)
    chunks = map(chunk, [header, b"IDAT" + zlib.compress(2 * (b"\0" + row)), b"IEND"])
    y = spec('y = "a.png"', a_png=b"\x89PNG\r\n\x1a\n" + b"".join(chunks))["y"]
    assert y.tolist() == [[0, 1, 2, 3]] * 2
