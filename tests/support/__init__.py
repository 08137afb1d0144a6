"""Helpers shared by every pytest suite. The fixtures are in `fixtures`, and need no import."""

from .keys import random_keys, storable_keys
from .peers import (
    old_peer,
    openstack_peers,
    require,
    require_module,
    require_program,
    unpacked_package,
)
from .programs import MAKE, RELEASE, ROOT, command_path, compile_c, run
from .servers import OWN_HOST, OWN_NETWORK, Memcached, free_port, serving

__all__ = [
    "MAKE",
    "OWN_HOST",
    "OWN_NETWORK",
    "RELEASE",
    "ROOT",
    "Memcached",
    "command_path",
    "compile_c",
    "free_port",
    "old_peer",
    "openstack_peers",
    "random_keys",
    "require",
    "require_module",
    "require_program",
    "run",
    "serving",
    "storable_keys",
    "unpacked_package",
]
