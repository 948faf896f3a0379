import pytest

from cascadeparse.models import Parser
from cascadeparse.models.encoder import files


@pytest.fixture(scope="session")
def multilingual():
    if not files.is_at_hand():
        pytest.skip("the encoder is not downloaded: `make encoder` does it")
    return Parser.load("multilingual")
