import pytest

import cofield


@pytest.fixture
def read(tmp_path):
    """Load bytes or text from a file whose name says nothing true about its format."""

    def load(content, **options):
        (tmp_path / "t.csv").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return cofield.load_data(tmp_path / "t.csv", **options)

    return load
