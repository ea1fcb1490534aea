"""Feeds damaged files to the readers. Each must be read, or refused with priorkit's own error.

The cases run in a child process, so that a crash or a hang is found too, with the file at fault.
"""

import argparse
import collections
import faulthandler
import gzip
import io
import json
import random
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from scipy import io as matlab
from scipy import sparse

import priorkit as pk

STORED = Path(__file__).parent / "released" / "stored"
PIECES = [*b",;\t|\"'#%\n\r -.e0=[]{}\\\0\xff"]
WORDS = [b"NA", b"1e999", b"---", b"2020", b"true", b"\xe2\x88\x92", b"9" * 30, b"\xef\xbb\xbf"]
ODD = [None, -1, 0, 1.5, 10**30, "x", [], {}, True, [[1]], {"$": "array", "parts": "none"}]
TABLES = [
    b"Gauge 7\n\nYear;Flow\n2021;11,2\n2022;\n2023;9,63\n2024;12,1\n",
    b'name,code,2018,2019,2020\n"A, B",AB,1.5,2,3\n% fat,F,4,5,6\nC,NA,7,8,9\n',
    b"# t v\n---- ----\n1 0.5\n2 -99.99\n3 1e3\n",
]
KEYS = ["", ", column = 2", ", row = 1", ", transpose = true", ", missing_values = [-99.99]"]


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at, length = rng.randrange(len(data) + 1), rng.choice([0, 1, 1, 4, 20])
        source = rng.randrange(len(data) + 1)
        data[at : at + length] = rng.choice(
            [
                b"",
                bytes([rng.choice(PIECES)]),
                rng.randbytes(length),
                rng.choice(WORDS),
                data[source : source + length],
            ]
        )
    return bytes(data)


def table(rng, folder):
    name, data = "d.csv", mutated(rng.choice(TABLES), rng)
    if rng.random() < 0.1:
        name, data = "d.csv.gz", mutated(gzip.compress(data), rng)
    return read_as_y(folder / name, data, rng.choice(KEYS))


def read_as_y(path, data, keys):
    path.write_bytes(data)
    spec = path.with_name("m.toml")
    spec.write_text(f'y = {{file = "{path.name}"{keys}}}\nmissing = "unobserved"')
    return pk.read_spec(spec)


def matlab_file(rng, folder):
    variables = {"y": np.arange(6.0).reshape(2, 3), "s": {"a": sparse.eye(3).tocsc(), "t": "text"}}
    matlab.savemat(file := io.BytesIO(), variables, do_compression=rng.random() < 0.3)
    data = file.getvalue()
    keys = rng.choice(["", ', variable = "s.a"'])
    return read_as_y(folder / "d.mat", data[:124] + mutated(data[124:], rng), keys)


def spec(rng, folder):
    (folder / "table.csv").write_bytes((STORED / "table.csv").read_bytes())
    lines = (STORED / "model.toml").read_bytes().splitlines(True)
    text = b"".join(line for line in lines if not line.startswith(b"checkpoint"))
    (folder / "m.toml").write_bytes(mutated(text, rng))
    keywords = pk.read_spec(folder / "m.toml")
    return pk.sample(**keywords | {"warmup": 2, "draws": 2, "thin": 1, "chains": 1})


def with_odd_value(value, rng):
    """Replace or drop one value, at any depth."""
    if not (isinstance(value, dict | list) and value) or rng.random() < 0.1:
        return rng.choice(ODD)
    key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
    if rng.random() < 0.15:
        del value[key]
    else:
        value[key] = with_odd_value(value[key], rng)
    return value


def checkpoint(rng, folder):
    path, source = folder / "run.ckpt", STORED / f"{rng.choice(['l1-ball', 'laplace'])}.ckpt"
    if rng.random() < 0.2:
        path.write_bytes(mutated(source.read_bytes(), rng))
    else:  # the archive's own checksums would stop nearly every change of bytes
        with np.load(source) as archive:
            arrays = dict(archive)
        header = with_odd_value(json.loads(arrays["header"].tobytes()), rng)
        arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
        with path.open("wb") as file:
            np.savez(file, **arrays)
    return pk.resume(path, cores=1)


READERS = {reader.__name__: reader for reader in (table, spec, matlab_file, checkpoint)}


def run(name, cases, seed, folder):
    warnings.simplefilter("ignore")
    outcomes = collections.Counter()
    for case in range(cases):
        faulthandler.dump_traceback_later(60, exit=True)
        try:
            READERS[name](random.Random(f"{seed} {case}"), folder)
            outcomes["read"] += 1
        except pk.PriorkitError as error:
            # A text table has no library to blame: this is how a fault of ours would be dressed.
            ours = name == "table" and error.__cause__ and "d.csv:" in str(error)
            outcomes[f"FAULT {error.__cause__!r:.90}" if ours else "refused"] += 1
        except Exception as error:
            outcomes[f"FAULT {error!r:.90}"] += 1
    print(name, dict(outcomes), flush=True)
    return outcomes.keys() <= {"read", "refused"}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=3000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--child", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.child:
        sys.exit(not run(options.child[0], options.cases, options.seed, Path(options.child[1])))
    failed = False
    for name in READERS:
        folder = tempfile.mkdtemp(prefix="priorkit-fuzz-")
        status = subprocess.call([sys.executable, *sys.argv, "--child", name, folder])
        failed |= status != 0
        if status:
            print(f"{name} ended with status {status}; its last files are in {folder}")
    sys.exit(failed)
