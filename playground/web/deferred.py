"""Views that are imported late, so that the first page need not wait for the code of all the others."""

from importlib import import_module
from typing import Any

_modules: list[str] = []


class _Member:
    """Stands in a route for a view or a consumer."""

    def __init__(self, module: str, name: str) -> None:
        self.__module__, self.__name__ = module, name
        self.__qualname__ = name

    def _target(self) -> Any:
        return getattr(import_module(self.__module__), self.__name__)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self._target()(*args, **kwargs)

    def __getattr__(self, name: str) -> Any:
        if name == "view_class":  # Django asks every route for this when it first reverses one.
            raise AttributeError(name)
        return getattr(self._target(), name)


class Deferred:
    """A module of views, for a feature's `urls`."""

    def __init__(self, package: str | None, name: str) -> None:
        self._module = f"{package}.{name}"
        _modules.append(self._module)

    def __getattr__(self, name: str) -> Any:
        return _Member(self._module, name)


def import_all() -> None:
    for module in _modules:
        import_module(module)
