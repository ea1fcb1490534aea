"""Parquet files, as tables whose names and types are known."""

from typing import Any

from priorkit._files.cells import Row, Stored, tidy, with_codes_missing
from priorkit._files.layout import Table
from priorkit._files.reference import Reference
from priorkit._foundations.limits import check_fits

_BYTES_A_CELL = 100


def _cells(column: Any) -> list[str]:
    if column.dtype.kind in "iuf":
        cells: list[str] = [Stored(value) for value in column.tolist()]
    else:
        cells = [str(text).strip() for text in column.astype(str)]
    return ["" if missing else cell for cell, missing in zip(cells, column.isna(), strict=True)]


def read_table(reference: Reference) -> Table:
    try:
        from pyarrow import parquet
    except ImportError:
        raise reference.error(
            'reading Parquet needs pyarrow: install "priorkit[parquet]"'
        ) from None
    with reference.path.open("rb") as file:
        stored = parquet.ParquetFile(file)
        size = _BYTES_A_CELL * stored.metadata.num_rows * stored.metadata.num_columns
        check_fits(size, f"reading {reference.path}", "save it as npy")
        frame = stored.read().to_pandas()
    if frame.empty:
        raise reference.error("it has no rows")
    # As in pandas's CSV, an index comes first, unless it only counts the rows.
    counts = frame.index.names == [None] and frame.index.tolist() == list(range(len(frame)))
    named = (
        []
        if counts
        else [
            (name or "", frame.index.get_level_values(level))
            for level, name in enumerate(frame.index.names)
        ]
    )
    named += frame.items()
    columns = [Row(place, _cells(column)) for place, (_, column) in enumerate(named)]
    if reference.missing_values:
        columns = with_codes_missing(columns, reference.missing_values)
    return Table(
        columns=dict(columns),
        names={place: tidy(str(name)) for place, (name, _) in enumerate(named)},
        row_numbers=list(range(1, len(frame) + 1)),
        decimal=".",
        separator=None,
    )
