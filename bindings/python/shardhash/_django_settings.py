"""The half of `shardhash django` that runs in the project's Python, in a process of its own."""

import contextlib
import importlib
import importlib.machinery
import importlib.util
import json
import os
import sys
import traceback
from pathlib import Path
from typing import Any

from ._from_client.rewriting import RewritingCluster, json_of
from ._native import Cluster

_VARIABLE = "DJANGO_SETTINGS_MODULE"

# The module's name for a file that can't be imported under its own.
_PRIVATE = "_shardhash_settings"

# Their messages name what is missing. Any other may quote a setting, such as a password.
_SHOWN_ERRORS = ("ImportError", "ModuleNotFoundError", "KeyError", "NameError")


class _RefusalError(Exception):
    """Its message is for the user."""


def main(settings: str, alias: str | None = None) -> int:
    """Prints the cluster in JSON and returns 0, or prints why there is none and returns 2."""
    with os.fdopen(os.dup(1), "w", encoding="utf-8", errors="replace") as answer:
        # What the settings print is no part of the answer.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        try:
            answer.write(_cluster_json(settings or os.environ.get(_VARIABLE, ""), alias))
        except _RefusalError as refusal:
            answer.write(str(refusal))
            return 2
        except (Exception, SystemExit) as error:
            answer.write(_failure(error))
            return 2
    return 0


def _cluster_json(settings: str, alias: str | None) -> str:
    if not settings:
        raise _RefusalError(f"no settings; give their file or module, or set {_VARIABLE}")
    django = importlib.import_module("django")
    if os.path.exists(settings) or settings.endswith(".py") or os.sep in settings:
        _import_file(Path(os.path.abspath(settings)))
    else:
        os.environ[_VARIABLE] = settings
    try:
        alias, cache = _choose(alias)
    except importlib.import_module("django.core.exceptions").AppRegistryNotReady:
        # Only now, since setting applications up runs much more of the project.
        django.setup()
        alias, cache = _choose(alias)
    try:
        cluster = Cluster.from_client(cache)
        assert isinstance(cluster, RewritingCluster)
        # What the file defines, such as a KEY_FUNCTION, is named as in the running project.
        own_name = json.dumps(Path(settings).stem)[1:-1]
        return json_of(cluster._native_form()).replace(_PRIVATE, own_name)
    except (TypeError, ValueError) as error:
        raise _RefusalError(f"CACHES[{alias!r}]: {error}") from None


def _import_file(path: Path) -> None:
    """Makes the file Django's settings, under the name that it has in its package."""
    if not (path / "__init__.py" if path.is_dir() else path).is_file():
        raise _RefusalError(f"can't read {path}; give the settings' file, or their module's name")
    path = path.parent if path.name == "__init__.py" else path
    project = next((up for up in path.parents if (up / "manage.py").exists()), None)
    root = next(up for up in path.parents if up == project or not (up / "__init__.py").exists())
    # Folders without an __init__.py can be packages too.
    root = project if project and root == path.parent else root
    sys.path[:0] = map(str, filter(None, [root, project]))
    package = path.parent.relative_to(root).parts
    name = ".".join([*package, path.stem])
    if path.is_dir() or (package and path.suffix == ".py" and "." not in path.stem):
        os.environ[_VARIABLE] = name
        return
    # No import would find this file, or one might find another of its name.
    os.environ[_VARIABLE] = name = ".".join([*package, _PRIVATE])
    loader = importlib.machinery.SourceFileLoader(name, str(path))
    module = importlib.util.module_from_spec(
        importlib.machinery.ModuleSpec(name, loader, origin=str(path))
    )
    module.__file__ = str(path)
    sys.modules[name] = module
    loader.exec_module(module)


def _choose(alias: str | None) -> tuple[str, Any]:
    entries = importlib.import_module("django.conf").settings.CACHES
    aliases = [name for name, entry in entries.items() if _is_memcached(entry)]
    if not aliases:
        raise _RefusalError(
            "no entry of CACHES has a memcached backend; give the settings that are deployed, "
            "with the environment variables that they read"
        )
    if alias is None and ("default" in aliases or len(aliases) == 1):
        alias = "default" if "default" in aliases else aliases[0]
        if aliases != ["default"]:
            others = ", ".join(name for name in aliases if name != alias)
            more = f"; --alias chooses another: {others}" if others else ""
            print(f"shardhash: note: this is CACHES[{alias!r}]{more}", file=sys.stderr)
    if alias is None or alias not in aliases:
        cause = "several caches are" if alias is None else f"no cache {alias!r} is"
        raise _RefusalError(f"{cause} on memcached; choose with --alias: {', '.join(aliases)}")
    return alias, importlib.import_module("django.core.cache").caches[alias]


def _is_memcached(entry: dict[str, Any]) -> bool:
    base = importlib.import_module("django.core.cache.backends.memcached").BaseMemcachedCache
    module, _, name = entry.get("BACKEND", "").rpartition(".")
    with contextlib.suppress(ImportError, AttributeError, ValueError):
        return issubclass(getattr(importlib.import_module(module), name), base)
    # If it is chosen, Django says what is missing.
    return "memcache" in module.lower()


def _failure(error: BaseException) -> str:
    error = error.__cause__ if isinstance(error.__cause__, ImportError | KeyError) else error
    kind, frames = type(error).__name__, traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if frame.name == "<module>"]
    place = f"{own[-1].filename}:{own[-1].lineno}: " if own else ""
    if isinstance(error, SyntaxError):
        place = f"{error.filename}:{error.lineno}: "
    detail = f": {error}" if kind in _SHOWN_ERRORS else ""
    return (
        f"{place}the settings can't be loaded in {sys.executable} ({kind}{detail}); run this "
        "where manage.py works, with the same environment variables, or name the project's Python "
        "with --python"
    )
