"""What a release stored opens, whole, in this one. Never change the files beside this test; add a folder."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.app import App
from tests.support.team import Visitor

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/database.sql"))


def holds(now, then):
    """A later release may add keys, and nothing else may differ."""
    if isinstance(then, dict):
        return isinstance(now, dict) and all(key in now and holds(now[key], then[key]) for key in then)
    if isinstance(then, list):
        return isinstance(now, list) and len(now) == len(then) and all(map(holds, now, then))
    return now == then


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request, tmp_path):
    known = json.loads((request.param / "known.json").read_text())
    (tmp_path / "data").mkdir()
    with closing(sqlite3.connect(tmp_path / "data/toolstep.db")) as database:
        database.executescript((request.param / "database.sql").read_text())
    return App(tmp_path, "--team", env={"TOOLSTEP_SECRET_KEY": known["secret_key"]}), request.param, known


def test_each_session_exports_as_it_did_and_its_file_imports(release):
    app, folder, _ = release
    files = sorted(folder.glob("sessions/*.json"))
    assert sorted(line.split()[0] for line in app.command("sessions").splitlines()) == [f.stem for f in files]
    for file in files:
        assert holds(json.loads(app.command("export", file.stem)), json.loads(file.read_text())), file.name
    assert len(app.command("import", *files).split()) == len(files)


def test_its_pages_links_recorder_and_accounts_still_work(release):
    app, _, known = release
    with app, Visitor(app.url) as client:
        assert client.get("/healthz").status_code == 200
        assert known["shared_text"] in client.get(known["share_link"]).text
        recorded = client.post(known["recorder"] + "/chat/completions", json=known["request"])
        assert recorded.json()["choices"]
        assert client.sign_in(known["user"], known["password"]).status_code == 303
        for path, text in known["pages"].items():
            assert text in client.get(path).raise_for_status().text, path
    assert "Traceback" not in app.log.read_text()
