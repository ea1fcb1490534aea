"""Draws the pictures of the gallery, by running the code above each."""

import re
from pathlib import Path

import matplotlib as mpl
from matplotlib import pyplot
from PIL import Image

PAGE = Path(__file__).with_name("gallery.md")
EXAMPLE = re.compile(r"^```python\n(.*?)^```\n\n!\[.*?\]\((.*?)\)", re.M | re.S)

if __name__ == "__main__":
    mpl.use("agg")
    for code, name in EXAMPLE.findall(PAGE.read_text("utf-8")):
        exec(code, {})
        pyplot.savefig(PAGE.parent / name, dpi=80)
        pyplot.close("all")
        Image.open(PAGE.parent / name).convert("RGB").quantize().save(PAGE.parent / name)
