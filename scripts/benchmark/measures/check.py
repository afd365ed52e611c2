"""`toolstep check` on a request whose calls it must validate."""

import json
import subprocess
import sys
from collections.abc import Iterator
from functools import partial

from tests.support.shared import ROOT

from .. import conversation
from ..rig import Rig
from ..sampling import medians, milliseconds
from ..table import Row, compared


def measure(rig: Rig) -> Iterator[Row]:
    file = rig.folder / "request.json"
    file.write_text(json.dumps(conversation.request(5), indent=2))

    def python_ms(*arguments: str) -> float:
        command = [sys.executable, *arguments]
        return milliseconds(lambda: subprocess.check_output(command, env=rig.env, cwd=ROOT))

    figure, baseline = medians(
        partial(python_ms, "-m", "playground", "check", str(file)),
        partial(python_ms, "-c", "import jsonschema"),
        rig.scaled(9),
    )
    yield compared("`toolstep check`, beside importing jsonschema", figure, baseline, "ms", within=3)
