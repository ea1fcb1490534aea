"""PNG, JPEG and TIFF images, with their values as stored: rows, columns, then any colours."""

from typing import Any

import numpy as np

from priorkit._files.reference import Reference

_UNSUPPORTED = (
    "this kind of TIFF is not supported: save it as plain grey or RGB of 8, 16 or 32 bits, "
    "uncompressed or with Deflate and no predictor"
)


def _without_redundant_channels(image: Any, reference: Reference) -> Any:
    """Drop an opaque alpha channel, and the copies of a grey image that was saved in colour."""
    if image.shape[-1] in (2, 4):
        opaque = np.iinfo(image.dtype).max if image.dtype.kind in "iu" else 1
        for *_, row, column in np.argwhere(image[..., -1] != opaque)[:1]:
            problem = "this pixel is transparent: save the image without an alpha channel"
            raise reference.error(problem, row + 1, str(column + 1))
        image = image[..., :-1]
    return image[..., 0] if (image == image[..., :1]).all() else image


def _from_pillow(image: Any, reference: Reference) -> Any:
    keyed = "transparency" in image.info and image.mode in ("L", "RGB")
    if keyed or image.mode in ("P", "PA", "CMYK", "YCbCr"):
        image = image.convert("RGBA")
    array = np.asarray(image)
    return _without_redundant_channels(array, reference) if array.ndim == 3 else array


def read_png(reference: Reference) -> Any:
    from PIL import Image

    with Image.open(reference.path, formats=["PNG"]) as image:
        image.verify()  # the checksums, which decoding passes over
    with reference.path.open("rb") as file:
        depth, colour_type = file.read(26)[24:]
    if depth == 16 and colour_type != 0:
        raise reference.error("16-bit colour would be cut to 8 bits: save it as TIFF")
    with Image.open(reference.path, formats=["PNG"]) as image:
        if getattr(image, "n_frames", 1) > 1:
            raise reference.error("it is an animation: save its frames as a TIFF stack")
        array = _from_pillow(image, reference)
    # Pillow stretches grey of two or four bits to eight.
    return array // (255 // (2**depth - 1)) if colour_type == 0 and depth in (2, 4) else array


def read_jpeg(reference: Reference) -> Any:
    from PIL import Image, ImageOps

    with Image.open(reference.path, formats=["JPEG"]) as image:
        # Cameras store the picture as their sensor lay, with a note on how to turn it.
        return _from_pillow(ImageOps.exif_transpose(image), reference)


def read_tiff(reference: Reference) -> Any:
    import tifffile

    with tifffile.TiffFile(reference.path) as file:
        first = file.pages.first
        if len({(series.shape, series.dtype) for series in file.series}) > 1:
            raise reference.error("its pages differ in size or type: save the one you need")
        plain = first.photometric.name in ("MINISBLACK", "RGB")
        # For these, tifffile needs another package.
        is_packed = first.bitspersample not in (1, 8, 16, 32, 64) or first.predictor > 2
        if not plain or is_packed or first.compression not in tifffile.TIFF.DECOMPRESSORS:
            if first.bitspersample > 8 and (first.samplesperpixel > 1 or not plain):
                raise reference.error(_UNSUPPORTED)
            image = _tiff_by_pillow(reference)
            # Pillow stretches grey of two or four bits to eight.
            stretched = first.bitspersample in (2, 4) and first.photometric.name != "PALETTE"
            return image // (255 // (2**first.bitspersample - 1)) if stretched else image
        axes = file.series[0].axes
        image = np.stack([series.asarray() for series in file.series])
    if "S" in axes:
        image = np.moveaxis(image, 1 + axes.index("S"), -1)
    image = image[0] if len(image) == 1 else image
    has_alpha = any(sample.name != "UNSPECIFIED" for sample in first.extrasamples)
    if "S" in axes and (has_alpha or image.shape[-1] == 3):
        return _without_redundant_channels(image, reference)
    return image


def _tiff_by_pillow(reference: Reference) -> Any:
    """Read palettes, and the compressions for which tifffile needs another package."""
    from PIL import Image, ImageSequence, UnidentifiedImageError

    try:
        image = Image.open(reference.path, formats=["TIFF"])
    except UnidentifiedImageError:  # tifffile has found it sound
        raise reference.error(_UNSUPPORTED) from None
    with image:
        if image.mode == "F" and image.tag_v2.prefix == b"MM":  # type: ignore[attr-defined]
            raise reference.error(_UNSUPPORTED)  # Pillow would swap its bytes twice
        pages = [_from_pillow(page, reference) for page in ImageSequence.Iterator(image)]
    return pages[0] if len(pages) == 1 else np.stack(pages)
