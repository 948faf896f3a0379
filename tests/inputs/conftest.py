import pytest

from cascadeparse.client.inputs import InputOptions, read_text


@pytest.fixture
def read(tmp_path):
    """Save `content` under `name` and read all its items."""

    def read(content, name="in.txt", *, reader=read_text, **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return [item for batch in reader([str(path)], InputOptions(**options)) for item in batch]

    return read
