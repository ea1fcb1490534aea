"""Matrix Market files."""

import io
import re
from typing import Any

from priorkit._files.reference import Reference


def read_matrix_market(reference: Reference) -> Any:
    from scipy.io import mmread

    # SciPy's parser stops at the first odd character of a number, and so would read 1,5 as 1.
    data = reference.path.read_bytes().removeprefix(b"\xef\xbb\xbf")
    banner, *lines = data.split(b"\n")
    words = banner.lower().split()
    if len(words) < 5 or words[0] != b"%%matrixmarket":
        raise reference.error("it does not begin with a %%MatrixMarket banner", 1)
    real = rb"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
    kinds = {b"integer": rb"[-+]?\d+", b"pattern": b"", b"complex": real + rb"\s+" + real}
    value = kinds.get(words[3], real)
    entry = re.compile((rb"\d+\s+\d+(\s+|$)" if words[2] == b"coordinate" else b"") + value)
    rows = ((n, row) for n, line in enumerate(lines, 2) if (row := line.strip())[:1] not in b"%")
    number, sizes = next(rows, (1, b""))
    if not re.fullmatch(rb"[1-9]\d*\s+[1-9]\d*(\s+\d+)?", sizes):
        raise reference.error("the numbers of rows and columns must come first", number)
    if words[4] != b"general" and len(set(sizes.split()[:2])) > 1:
        raise reference.error("a matrix with a symmetry must be square", number)
    for number, row in rows:
        if not entry.fullmatch(row):
            problem = f"{row.decode('latin-1')!r:.80} is not an entry of the kind the banner names"
            raise reference.error(problem, number)
    return mmread(io.BytesIO(data + b"\n"), spmatrix=False)
