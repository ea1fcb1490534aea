import pytest

import priorkit as pk


@pytest.fixture
def spec(tmp_path):
    """Read a spec, given as text, beside files given as name=content with _ for the dot."""

    def read(text, **files):
        for name, content in files.items():
            data = content if isinstance(content, bytes) else content.encode()
            (tmp_path / name.replace("_", ".")).write_bytes(data)
        (tmp_path / "model.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return pk.read_spec(tmp_path / "model.toml")

    return read
