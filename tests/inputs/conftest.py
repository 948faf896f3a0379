import pytest

from cascadeparse.client.inputs import InputOptions, read_text
from cascadeparse.models.text.intake import sentence_items


@pytest.fixture
def read(tmp_path):
    """Save `content` under `name` and read all its items."""

    def read(content, name="in.txt", *, reader=read_text, **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return [item for batch in reader([str(path)], InputOptions(**options)) for item in batch]

    return read


@pytest.fixture
def said(read):
    """The sentences of a file, with single spaces."""
    return lambda *file, **options: [" ".join(s.text.split()) for s in sentence_items(read(*file, **options), "prose")]
