"""A child of `fork` never waits for a lock that another thread of its parent held."""

import sys

import pytest

from tests.support import ROOT, require_module, run

# Each case is a new process, since what is made at first use is made only once.
START = """
import functools, operator, os, signal, sys, threading, time, types
from shardhash import Cluster

SERVERS = [f"127.0.1.{n}:11211" for n in range(1, 5)]

def child_doing(call):
    if not (child := os.fork()):
        signal.alarm(5)
        try:
            call()
            os._exit(0)
        finally:
            os._exit(1)
    return child

def statuses(children):
    return {os.waitpid(child, 0)[1] for child in children}
"""

# This thread forks whenever the other lets go of the GIL.
FIRST_USE = """
cluster, typed = Cluster(SERVERS), Cluster(SERVERS, client="python-memcached")
cluster.index("key"), typed.index("key")
call = functools.partial({call})

def look_up():
    try:
        # No bytecode runs between the two, so the GIL is asked for by the time of the call.
        steps = [functools.partial(sum, range(500_000)), call]
        list(map(operator.methodcaller("__call__"), steps))
    except TypeError:
        assert {is_refused}

sys.setswitchinterval(1e-6)
thread, children = threading.Thread(target=look_up), []
thread.start()
while not children or (thread.is_alive() and len(children) < 40):
    sum(range(200_000))
    children.append(child_doing(look_up))
print(statuses(children))
"""

# The other thread is held up in its first call of the function `pause_in`.
HELD = """
{setup}
is_inside = threading.Event()

def pause(frame, event, called):
    name = called.__name__ if event == "c_call" else frame.f_code.co_name
    if name == {pause_in!r} and not is_inside.is_set():
        is_inside.set()
        time.sleep(0.3)

def work():
    sys.setprofile(pause)
    {in_thread}

threading.Thread(target=work).start()
assert is_inside.wait(10)
print(statuses([child_doing(lambda: {in_child})]))
"""

ROUTER = """
from shardhash.contrib.pymemcache import hasher
router = hasher()()
for server in SERVERS:
    router.add_node(server)
"""
OWN_KEY = ROUTER + 'router.remove_node(router.get_node("key"))'
FOLLOWER = """
from pymemcache import HashClient
from shardhash import Discovery
from shardhash._watcher import Applied
from shardhash.contrib._following import Follower
watcher = types.SimpleNamespace(_applied=Applied(Discovery(1, ()), Cluster(SERVERS)))
follower = Follower(HashClient([]), watcher)
watcher._applied = Applied(Discovery(2, ()), Cluster(SERVERS[:1]))
"""
HEALTH = """
from shardhash._native import Attachment
from shardhash.contrib._ejection import Health, Policy
attachment = Attachment(Cluster(SERVERS), False)
health = Health(attachment, attachment.addresses, Policy())
"""
DJANGO = """
from shardhash.contrib.django import PyMemcacheCache
cache = PyMemcacheCache(SERVERS, {})
"""
FIRST_BACKEND = """
from shardhash.contrib.django import PyLibMCCache, PyMemcacheCache
"""
FILE = """
from shardhash.contrib import _resize_file
Cluster(SERVERS).save(sys.argv[1])
file = _resize_file.follow(sys.argv[1])
"""

# As uWSGI forks: Python hears of it only afterwards, in the child.
UNANNOUNCED = """
import ctypes
from shardhash import _watcher

resumed = threading.Event()
watcher = type("", (), {"_resume_in_child": resumed.set, "_stop": lambda *_: None})()
_watcher._running.add(watcher)
if not (child := ctypes.PyDLL(None).fork()):
    ctypes.pythonapi.PyOS_AfterFork_Child()
    os._exit(not resumed.is_set())
print(statuses([child]))
"""


def statuses_of_children(program, *arguments):
    return run(sys.executable, "-W", "ignore", "-c", START + program, *arguments, cwd=ROOT)


@pytest.mark.parametrize(
    ("call", "is_refused"),
    [
        ("cluster.index_many, ['a']", False),
        ("cluster.index_many, ['a'] * 100", False),
        ("cluster.index_many, {'a'}", False),
        ("cluster.group, ['a']", False),
        ("cluster.explain, 'a'", False),
        ("cluster.diff, cluster", False),
        ("typed.index, (1, 'a')", False),
        ("Cluster, SERVERS", False),
        ("cluster.index, 1", True),
        ("cluster.index_many, 1", True),
    ],
)
def test_a_fork_during_the_first_call_of_a_kind(call, is_refused):
    assert statuses_of_children(FIRST_USE.format(call=call, is_refused=is_refused)) == "{0}\n"


@pytest.mark.parametrize(
    ("setup", "in_thread", "pause_in", "in_child"),
    [
        (ROUTER, "router.get_node('key')", "_cluster", "router.get_node('key')"),
        (ROUTER + "route = router.route()", "route.nodes", "nodes", "route.nodes"),
        (OWN_KEY, "router.get_node('key')", "survivors", "router.get_node('key')"),
        (FOLLOWER, "follower.get_node('key')", "_route_of", "follower.get_node('key')"),
        (HEALTH, "health.note_timeout(0)", "mark", "health.end_ejections()"),
        (DJANGO, "cache._cache", "_cache", "cache._cache"),
        (FIRST_BACKEND, "PyLibMCCache(SERVERS, {})", "<module>", "PyLibMCCache(SERVERS, {})"),
        (FIRST_BACKEND, "PyMemcacheCache(SERVERS, {})", "<module>", "PyMemcacheCache(SERVERS, {})"),
        (FILE, "_resize_file._poller.look_at(file)", "_read", "_resize_file.follow(sys.argv[1])"),
    ],
    ids=[
        "route",
        "nodes",
        "survivors",
        "follower",
        "ejection",
        "django",
        "pylibmc",
        "pymemcache",
        "file",
    ],
)
def test_a_fork_while_an_adapter_changes(setup, in_thread, pause_in, in_child, tmp_path):
    require_module("pymemcache")
    require_module("django")
    require_module("pylibmc")
    program = HELD.format(setup=setup, in_thread=in_thread, pause_in=pause_in, in_child=in_child)
    assert statuses_of_children(program, tmp_path / "cluster.toml") == "{0}\n"


def test_a_watch_goes_on_in_a_child_whose_fork_was_not_announced():
    assert statuses_of_children(UNANNOUNCED) == "{0}\n"
