"""Hostile input at every route and in every field. The test client raises whatever would be a 500."""

import re

import pytest
from django.db import transaction
from django.urls import URLResolver, get_resolver

from playground.models import Provider
from tests.limits import hostile
from tests.support import full_session
from tests.support.shared import ROOT

PARAMETER = re.compile(r"<(?:(\w+):)?(\w+)>")
TEMPLATES = "".join(path.read_text() for path in (ROOT / "templates").rglob("*.html"))
VIEWS = "".join(path.read_text() for path in (ROOT / "playground/web").rglob("*.py"))
FIELDS = {
    *re.findall(r'\bname="([a-z_]+)"', TEMPLATES),
    *re.findall(r'(?:\.get|\.getlist|number)\((?:[\w.]+, )?"([a-z_]+)"', VIEWS),
} - {"token"}


def routes(patterns=None, prefix="/"):
    for each in get_resolver().url_patterns if patterns is None else patterns:
        if isinstance(each, URLResolver):
            yield from routes(each.url_patterns, prefix + str(each.pattern))
        else:
            yield from ((method, prefix + str(each.pattern)) for method in each.callback.rule.methods)


@pytest.fixture
def ask(actor, client, settings):
    """Asks at a route, with real ids for the parameters not given, and undoes what that did."""
    client.defaults |= {"HTTP_HX_REQUEST": "true", "HTTP_HOST": "localhost"}
    client.get("/", {"token": settings.TOKEN})
    session = full_session.build(actor)
    branch = session.current_branch
    use = branch.tools.first()
    link = client.post(f"/sessions/{session.pk}/branches/{branch.pk}/share/", {"may": "comment"})
    real = {
        "session_id": session.pk,
        "branch_id": branch.pk,
        "use_id": use.pk,
        "tool_id": use.version.tool_id,
        "provider_id": Provider.objects.get().pk,
        "comment_id": session.comments.get().pk,
        "call_id": "c1",
        "token": re.search(r"/shared/([\w-]+)", link.text)[1],
    }

    def ask(method, route, fields=None, **given):
        known = real | ({"branch_id": 1} if route.startswith("/shared/") else {}) | given
        address = PARAMETER.sub(lambda part: str(known.get(part[2], 1)), route)
        with transaction.atomic():
            response = getattr(client, method.lower())(address, fields or {})
            transaction.set_rollback(True)
        assert response.status_code < 500, (method, address[:200], response.text)
        return response

    return ask


def test_an_address_with_a_huge_number_or_nul_names_nothing(ask):
    for method, route in routes():
        for kind, name in PARAMETER.findall(route):
            for value in (2**31, 2**64, "9" * 5000) if kind == "int" else ("a%00b",):
                assert ask(method, route, **{name: value}).status_code == 404, route


@pytest.mark.parametrize("name", ["deep", "long number", "NUL", "digits that are not ASCII"])
def test_every_route_bears_it_in_every_field(ask, upstream, name):
    # Some routes connect to an address that they are given.
    fields = {field: upstream.url if "url" in field else hostile.TEXTS[name][:4400] for field in FIELDS}
    statuses = [ask(*route, fields).status_code for route in routes()]
    assert statuses.count(404) < len(statuses) / 2
