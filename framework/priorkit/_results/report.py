"""A result for people to read, in a terminal or a notebook."""

import math

import pandas as pd

from priorkit._foundations.text import for_html, printable
from priorkit._results.complex_parts import with_real_x
from priorkit._results.parts import parts_of
from priorkit._results.record import NONZERO_COLUMN, Record
from priorkit._results.summary import of_parts, signal_count, summarise, weightiest
from priorkit._results.tables import listing_keys
from priorkit._results.tables import table as listing

_MOST_ROWS, _FEWEST_ROWS, _MOST_SIGNALS = 30, 10, 5
_FORMATS = {"ess": "{:.0f}", "r_hat": "{:.3f}", NONZERO_COLUMN: "{:.3f}"}


def _cells(result: Record, everything: bool, how_to_see_all: str) -> tuple[pd.DataFrame, list[str]]:
    """Return the summary as text, and the lines below it. Of a long x, the weightiest entries."""
    result = with_real_x(result)
    parts = list(parts_of(result).values()) or [result]
    most = max(_MOST_ROWS // len(parts), _FEWEST_ROWS)
    hidden = 0 if everything else sum(max(math.prod(part.shape) - most, 0) for part in parts)
    signals = slice(None if everything else _MOST_SIGNALS)

    def rows_of(part: Record) -> pd.DataFrame:
        return summarise(part, weightiest(part, most) if hidden else slice(None), signals)

    table = of_parts(result, rows_of, signals) if parts_of(result) else rows_of(result)
    cells = {
        name: ["" if math.isnan(n) else _FORMATS.get(name, "{:.4g}").format(n) for n in column]
        for name, column in table.items()
    }
    notes = [f"({hidden:,} more entries of x: see {how_to_see_all})"] * bool(hidden and cells)
    if not everything and result.stats and signal_count(result) > _MOST_SIGNALS:
        notes.append(f"(Parameters are shown for the first {_MOST_SIGNALS} signals.)")
    if "lower" in table:
        notes.append(f"lower and upper bound a {100 * result.level:g}% interval.")
    return pd.DataFrame(cells, index=table.index), [*notes, str(result.verdict)]


def _listed(result: Record) -> list[str]:
    """Return the lists of places to show. Those of the whole stand for those of its parts."""
    keys = listing_keys(result)
    return [key for key in keys if key.partition(".")[2] not in keys]


def _listing(result: Record, key: str) -> list[str]:
    rows = listing(result, key).map(lambda cell: printable(cell) if isinstance(cell, str) else cell)
    rows = rows.rename(index=lambda name: printable(str(name)))
    body = "none" if rows.empty else rows.to_string(float_format="{:.4g}".format)
    return ["", f"{printable(key)}:", body, ""]


def _listing_html(result: Record, key: str) -> str:
    return str(listing(result, key).to_html(float_format="{:.4g}".format))


def as_text(result: Record, everything: bool = False) -> str:
    table, notes = _cells(result, everything, "`priorkit summary --all`")
    table = table.rename(index=printable, columns=printable)
    with pd.option_context("display.unicode.east_asian_width", True):
        lines = [] if table.empty else [table.to_string()]
        listed = [line for key in _listed(result) for line in _listing(result, key)]
    *remarks, verdict = map(printable, notes)
    return "\n".join([*lines, *remarks, *listed, verdict])


def as_html(result: Record) -> str:
    table, notes = _cells(result, False, "summary()")

    def row(name: object, cells: list[str], tag: str) -> str:
        joined = "".join(f"<{tag}>{for_html(cell)}</{tag}>" for cell in cells)
        return f"<tr><th>{for_html(name)}</th>{joined}</tr>"

    headline = repr(result).removeprefix("<").removesuffix(">").removesuffix(str(result.verdict))
    body = "\n".join(row(name, list(cells), "td") for name, *cells in table.itertuples(name=None))
    grid = f"<thead>{row('', list(table.columns), 'th')}</thead>\n<tbody>\n{body}\n</tbody>"
    *remarks, verdict = map(for_html, notes)
    return "\n".join(
        [
            '<div class="tex2jax_ignore mathjax_ignore">',
            f"<p>{for_html(headline)}</p>",
            f"<p><strong>{verdict}</strong></p>",
            *(f"<p>{for_html(key)}</p>{_listing_html(result, key)}" for key in _listed(result)),
            "" if table.empty else f'<table class="dataframe">\n{grid}\n</table>',
            f"<p>{' '.join(remarks)}</p>",
            "</div>",
        ]
    )
