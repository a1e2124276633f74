import pytest


@pytest.fixture(scope="session")
def save(tmp_path_factory):
    """Write text, or bytes, into a data file."""
    folder = tmp_path_factory.mktemp("data")

    def write(content, name="data.csv", encoding="utf-8"):
        path = folder / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write
