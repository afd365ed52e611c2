import pytest

from tests.support.app import TOKEN
from tests.support.upstream import Upstream, says


@pytest.fixture
def upstream():
    with Upstream(says("Mild in both.")) as running:
        yield running


@pytest.fixture
def provider(actor, upstream):
    from playground.services.provider_fields import Entry
    from playground.services.providers import save_provider

    prices = [("gpt-5", "2", "10")]
    return save_provider(
        actor, Entry("local", "custom", base_url=upstream.url, models=["gpt-5"], prices=prices)
    )


@pytest.fixture
def web(actor, client, settings):
    """Asks as the page's own script does."""
    settings.TOKEN = TOKEN
    client.defaults |= {"HTTP_HX_REQUEST": "true", "HTTP_HOST": "localhost"}
    client.get(f"/?token={TOKEN}")
    return client
