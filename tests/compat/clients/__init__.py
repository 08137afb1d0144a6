"""The real clients other than libmemcached and pylibmc, one module each.

A case is a cluster file as a dict: `client`, `servers`, and optionally `behaviors` and `then`.
A module has:

- `source()`: the real client's name and version, as it reports them;
- `cases(rng)`: random cases, all on loopback;
- `keys(rng, count)`: `str` or `bytes` keys that the client takes, many of them not ASCII;
- `ask(cases, keys)`: for each case, the position in `servers` that the real client gives each key;
- `store(case, keys)`, if tests/compat/test_applications.py has it fill real servers;
- `LARGEST`, if it takes no weights, or less than shardhash does: see tests/limits/largest.py.

Those that tests/compat/outages/offline.py names also heed `down`, and give None for no server.
"""

import importlib
import pkgutil

NAMES = [found.name for found in pkgutil.iter_modules(__path__)]


def load(name):
    return importlib.import_module(f"{__name__}.{name}")
