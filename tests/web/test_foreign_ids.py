"""An admin of one workspace puts the ids of another's objects into every address and every form."""

import re

import pytest
from django.apps import apps
from django.db import connection
from django.db.models import AutoField

from playground.services.accounts import workspaces
from tests.support.people import add_member, client_for
from tests.support.routes import every_route_and_method, request_and_roll_back
from tests.support.sample_workspace import fill_workspace
from tests.support.shared import ROOT

THEIR_WORD = "marmalade"
MODELS = list(apps.get_app_config("toolstep").get_models())


def continue_ids_from(number):
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            cursor.execute("UPDATE sqlite_sequence SET seq = %s", [number])
        else:
            for model in MODELS:
                if isinstance(model._meta.pk, AutoField):
                    sequence = "pg_get_serial_sequence(%s, 'id')"
                    cursor.execute(f"SELECT setval({sequence}, %s)", [model._meta.db_table, number])


def all_rows():
    return {(model, row[model._meta.pk.attname]): row for model in MODELS for row in model.objects.values()}


def field_names():
    """Returns the name of every field in a template, and of every parameter in an address there."""
    text = "".join(path.read_text() for path in (ROOT / "templates").rglob("*.html"))
    return set(re.findall(r'(?:\bname="|[?&]|&amp;)([a-z_-]+)["=]', text)) - {"token"}


class Neighbours:
    """Two full workspaces, ours and theirs, and a client that is signed in to ours."""

    def __init__(self, ada):
        self.ours = fill_workspace(ada, "ours")
        self.client = client_for(ada)
        stranger = add_member(ada, "stranger")
        stranger.delete()
        before = all_rows()
        # Their first row in each table gets the same id, so one number tries them all.
        start = max(pk for _, pk in before if isinstance(pk, int)) + 1000
        continue_ids_from(start)
        self.theirs = fill_workspace(workspaces.create_workspace("Theirs", stranger.user), THEIR_WORD)
        self.their_first_ids = [start + 1, start + 2]
        self.before = all_rows()
        self.their_rows = set(self.before) - set(before)
        continue_ids_from(start + 100_000)

    def harm(self, response):
        """Says whether something of theirs was shown, changed or taken (copied or linked to), if any was."""
        if THEIR_WORD.encode() in response.content:
            return "shown"
        if response.request["REQUEST_METHOD"] == "GET":
            return ""
        after = all_rows()
        if any(after.get(key) != self.before[key] for key in self.their_rows):
            return "changed"
        for (model, pk), row in after.items():
            if row != self.before.get((model, pk)):
                links = {(f.related_model, row[f.attname]) for f in model._meta.fields if f.is_relation}
                if THEIR_WORD in str(row) or links & self.their_rows:
                    return "taken"
        return ""


@pytest.fixture
def neighbours(ada):
    return Neighbours(ada)


def guarded_calls():
    return [(route, method) for route, method in every_route_and_method() if route.rule.scope != "public"]


def test_their_ids_in_addresses_are_refused(neighbours):
    def outcome(response):
        return neighbours.harm(response) or response.status_code

    fields = {"role": "viewer", "name": "x", "value": "x", "text": "x", "version": 1}
    wrong = []
    for route, method in guarded_calls():
        for name in route.parameters:
            if name.endswith("_id") and name != "call_id":
                theirs = neighbours.theirs.get(name, neighbours.their_first_ids[0])
                path = route.path(neighbours.ours | {name: theirs})
                # Some commands do nothing, quietly, to what is already gone.
                got = request_and_roll_back(neighbours.client, method, path, fields, outcome)
                if got not in (404, 409, 204):
                    wrong.append(f"{method} {route.short} with their {name}: {got}")
    assert wrong == []


def test_their_ids_in_forms_and_queries_reach_nothing(neighbours):
    names = field_names()
    wrong = []
    for their_id in neighbours.their_first_ids:
        for route, method in guarded_calls():
            path = route.path(neighbours.ours)
            fields = dict.fromkeys(names, their_id)
            if harm := request_and_roll_back(neighbours.client, method, path, fields, neighbours.harm):
                wrong.append(f"{method} {route.short}: {harm}")
    assert wrong == []


def test_their_provider_can_be_neither_chosen_nor_saved_over(neighbours):
    setting = "/sessions/{session_id}/branches/{branch_id}/setting/".format(**neighbours.ours)
    for whose, statuses in [(neighbours.ours, (200, 204, 303)), (neighbours.theirs, (404, 422))]:
        provider = whose["provider_id"]
        form = {"id": provider, "name": "x", "preset": "simulated", "dialect": "responses", "shared": "on"}
        for path, fields in [(setting, {"name": "provider", "value": provider}), ("/providers/save/", form)]:
            assert request_and_roll_back(neighbours.client, "POST", path, fields).status_code in statuses
