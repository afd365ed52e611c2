"""Takes `module.function` and its arguments as JSON, and prints its result as JSON."""

import json
import sys
from importlib import import_module

from playground.cli import database

actor = database.connect()
module, function = sys.argv[1].split(".")
print(
    json.dumps(getattr(import_module(f"{__package__}.{module}"), function)(actor, *json.loads(sys.argv[2])))
)
