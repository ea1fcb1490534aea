"""Keeps users' text as text, wherever it is written."""

import html
import re

# Control characters, which can drive a terminal, and those that reverse the direction of writing.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_FORMULA = re.compile("[\t\r\n]|\\s*[-=+@\uff1d\uff0b\uff0d\uff20]")
_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?(e[-+]?\d+)?", re.ASCII)


def printable(text: object, keep: str = "") -> str:
    """Spell out the control characters as Python does, except those to `keep`."""
    return _CONTROL.sub(lambda c: c[0] if c[0] in keep else ascii(c[0])[1:-1], str(text))


def for_spreadsheet(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def for_html(text: object) -> str:
    """Escape markup, and part the signs that notebooks would pair up as TeX."""
    return re.sub(r"[$\\]", r"<span>\g<0></span>", html.escape(printable(text)))
