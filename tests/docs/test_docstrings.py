"""What Python's `help()` shows: a docstring and a signature on everything, and true examples."""

import doctest
import importlib
import inspect

import pytest

import shardhash
from tests.support import require_module
from tests.support.discovery import named

MODULES = ["shardhash", *(f"shardhash.contrib.{name}" for name in shardhash.contrib.__all__)]
# Names that a newcomer looks up first.
MAIN = "Cluster Cluster.locate Cluster.index_many Cluster.diff Cluster.from_client Server digest "
MAIN += "clients verify detect warm sweep discover watch hasher"


def surface():
    """Every public module, class, function, method and property, by name."""
    found = {"shardhash.contrib": shardhash.contrib}
    found["Behaviors"] = type(shardhash.Cluster(["127.0.1.1"]).behaviors)
    for module in map(importlib.import_module, MODULES):
        found[module.__name__] = module
        for name in set(module.__all__) - {"__version__"}:
            public = getattr(module, name)
            found[name] = public if callable(public) else type(public)
    for name, owner in list(found.items()):
        for member, value in vars(owner).items() if inspect.isclass(owner) else ():
            is_code = inspect.isroutine(value) or inspect.isdatadescriptor(value)
            if is_code and not member.startswith("_"):
                found[f"{name}.{member}"] = getattr(owner, member)
    return found


SURFACE = surface()
WITH_EXAMPLES = sorted(name for name, public in SURFACE.items() if ">>>" in (public.__doc__ or ""))


def test_everything_has_a_docstring_of_its_own():
    assert {"Cluster.servers", "Watcher.stop", "Node.host", "create_client"} <= set(SURFACE)
    # Those that `dataclass` and `NamedTuple` make up end in no full stop.
    summaries = {name: (p.__doc__ or "").split("\n\n")[0].strip() for name, p in SURFACE.items()}
    assert [name for name, summary in summaries.items() if not summary.endswith(".")] == []


def test_every_signature_names_its_arguments_and_shows_its_defaults():
    # An exception that has no constructor of its own takes what any exception does.
    callables = {name for name, public in SURFACE.items() if callable(public)} - {"NoServerError"}
    for name in callables:
        signature = str(inspect.signature(SURFACE[name]))
        assert "*args" not in signature and "=Ellipsis" not in signature, name


def test_the_main_names_have_examples():
    assert set(MAIN.split()) <= set(WITH_EXAMPLES)


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_example(name, memcached, endpoint, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(SURFACE[name])
    names = {public: getattr(shardhash, public) for public in shardhash.__all__}
    for peer in ("pylibmc", "pymemcache"):
        if f"import {peer}" in text or f"from {peer}" in text:
            require_module(peer)
    if "(servers" in text:
        *names["servers"], names["spare"] = (memcached().spec for _ in range(4))
        behaviors = {"ketama_weighted": True}
        client = require_module("pylibmc").Client(names["servers"], behaviors=behaviors)
        assert client.set_multi({f"user:{n}": "Ada" for n in range(1000)}) == []
    if "(endpoint" in text:
        names["endpoint"] = endpoint(named(memcached() for _ in range(3))).spec
    example = doctest.DocTestParser().get_doctest(text, names, name, None, None)
    assert doctest.DocTestRunner(verbose=False).run(example).failed == 0
