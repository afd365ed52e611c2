import shutil

import pytest

from tests.recorder.driving import Recording
from tests.support.app import App
from tests.support.upstream import Upstream, says


@pytest.fixture(scope="module")
def served(tmp_path_factory, migrated):
    folder = tmp_path_factory.mktemp("recorder")
    shutil.copytree(migrated, folder / "data")
    with App(folder, env={"STORED_KEY": "stored-key-never-spent"}) as app, Upstream() as upstream:
        app.command(
            *("provider", "add", "vendor", "--preset", "custom", "--model", "test"),
            *("--base-url", f"{upstream.url}/api/v1", "--key-env", "STORED_KEY"),
        )
        with Recording(app, "vendor", upstream) as recording:
            yield recording
    assert "Traceback" not in app.log.read_text(), app.log.read_text()


@pytest.fixture
def recording(served):
    """A running server that records a scripted provider. Sessions of earlier tests are out of sight."""
    served.begin_afresh()
    served.upstream.script(says("Hello"))
    return served
