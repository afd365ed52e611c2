import pytest

from tests.support.upstream import Upstream, says


@pytest.fixture
def upstream():
    with Upstream(says("Fine, thanks.")) as running:
        yield running
