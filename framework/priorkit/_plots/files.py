"""Pictures as files, with no screen needed."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from priorkit._foundations.errors import unknown
from priorkit._foundations.writing import check_writable, replacing
from priorkit._results.record import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def check_picture(path: Path) -> None:
    from matplotlib.figure import Figure

    formats = Figure().canvas.get_supported_filetypes()
    if path.suffix[1:].lower() not in formats:
        raise unknown("picture format", path.suffix[1:], formats)
    check_writable(path)


def save_plot(subject: Record | Figure, path: Path) -> None:
    """Write a figure, or the picture of a result, in the format that the suffix names."""
    import matplotlib as mpl
    from matplotlib.figure import Figure

    from priorkit._plots.plot import PLAIN_TEXT, plot

    check_picture(path)
    figure = plot(subject, Figure()) if isinstance(subject, Record) else subject
    # Tick labels are made while saving, and those of a result may be the user's.
    with (
        replacing(path) as temporary,
        mpl.rc_context(PLAIN_TEXT if figure is not subject else None),
    ):
        figure.savefig(temporary, dpi=100)
