"""Each layer imports only from those before it, and the first group is plain functions."""

import ast
import importlib.util
import re
import subprocess
import sys

import pytest

from playground import dialects
from tests.support.shared import ROOT

PURE = [
    "core",
    "transcript",
    "schemas",
    "presets",
    "dialects",
    "doctor",
    "mocks",
    "trials",
    "suites",
    "matching",
    "importers",
    "exporters",
    "redaction",
    "simulated",
    "replaying",
    "shrinking",
]
LAYERS = [*PURE, "outbound", "models", "services", "runner", "recorder", "web", "cli"]
SERVER_LIBRARIES = {"django", "channels", "asgiref", "uvicorn", "httpx", "httpx2", "mcp", "sqlite3"}

PACKAGE = ROOT / "playground"


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


def imported_names(path):
    """Every import as a dotted name, those inside functions included."""
    package = ".".join(path.parent.relative_to(ROOT).parts)
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{base}.{alias.name}" for alias in node.names)


def modules_of(layer):
    return sorted([*PACKAGE.glob(f"{layer}/**/*.py"), *PACKAGE.glob(f"{layer}.py")])


def imports_from(layer, forbidden):
    return [
        f"{path.relative_to(ROOT)} imports {name}"
        for path in modules_of(layer)
        for name in imported_names(path)
        if any(f"{name}.".startswith(f"{prefix}.") for prefix in forbidden)
    ]


def test_every_package_has_a_place_in_the_order():
    packages = {path.relative_to(PACKAGE).parts[0] for path in PACKAGE.glob("*/**/*.py")}
    assert packages - set(LAYERS) == set()


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_a_layer_imports_nothing_from_later_ones(layer):
    later = [f"playground.{name}" for name in LAYERS[LAYERS.index(layer) + 1 :]]
    assert imports_from(layer, later) == []


@pytest.mark.parametrize("layer", PURE)
def test_a_pure_layer_names_no_server_library(layer):
    assert imports_from(layer, SERVER_LIBRARIES) == []


def test_loading_the_pure_layers_loads_no_server_library():
    modules = ", ".join(module_name(path) for layer in PURE for path in modules_of(layer))
    code = f"import sys, {modules}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert SERVER_LIBRARIES.intersection(loaded) == set()


def test_no_code_outside_the_dialects_and_presets_names_a_dialect():
    """Such code would be missed when a dialect is added. It should ask the dialect's profile."""
    quoted_name = re.compile("|".join(f"[\"']{name}[\"']" for name in dialects.NAMES))
    allowed = {
        "models/sessions.py",  # The column's default, which only a migration can change.
        "models/migrations/0001_initial.py",
        "transcript/session_file/versions.py",  # The dialects of version 1, which are fixed for good.
    }
    naming = {
        path.relative_to(PACKAGE).as_posix()
        for layer in set(LAYERS) - {"dialects", "presets"}
        for path in modules_of(layer)
        # OpenAPI has a field called "responses" too.
        if quoted_name.search(path.read_text().replace('operation, "responses"', ""))
    }
    assert naming == allowed
