"""What `--delete-strays` deletes, and what it must leave."""

import time

import pytest

import shardhash
from tests.live.operating import KEYS, client, command, plant_strays, put, report, six, specs
from tests.support import OWN_NETWORK, fillers, require_module
from tests.support.sites import Site

RING = {"ketama_weighted": True}
DELETE = ["--delete-strays", "--apply"]
DJANGO = ["--client", "django", "-bBACKEND=PyLibMCCache", "-bKEY_PREFIX=shop"]


def held(servers):
    return sum(len(server.holds(KEYS)) for server in servers)


@pytest.mark.parametrize("release", ["system", "newer"])
def test_deleting_strays_turns_verify_green(memcached):
    servers = six(memcached)
    fillers.pylibmc(servers, KEYS)
    plant_strays(servers, KEYS[:50])
    odd = [b"a b", b"\r\nflush_all".ljust(240, b"x")]
    for key in odd:
        wrong = servers[client(servers).hash(key) - 1]
        assert require_module("pylibmc").Client([wrong.spec], binary=True).set(key, "v")
    assert "add --apply" in command("verify", servers, "--delete-strays", status=1).stderr
    assert held(servers) == len(KEYS) + 50
    found = report("verify", servers, "--delete-strays", "--apply")
    assert (found["verdict"], found["misplaced"], found["deleted"]) == ("pass", 52, 52)
    assert report("verify", servers)["checked"] == len(client(servers).get_multi(KEYS)) == len(KEYS)


def test_a_wrong_configuration_deletes_nothing(memcached):
    servers = six(memcached)
    fillers.pylibmc(servers, KEYS, RING)
    done = command("verify", servers, "--delete-strays", "--apply", status=1)
    assert "none was deleted" in done.stdout and held(servers) == len(KEYS)
    cluster = shardhash.Cluster(specs(servers))
    assert shardhash.verify(cluster, delete_strays=True, apply=True).deleted == 0
    found = shardhash.verify(cluster, delete_strays=True, apply=True, force=True)
    assert found.deleted == len(KEYS) - held(servers) > 2000


def test_the_configuration_of_before_a_change_deletes_nothing(memcached):
    servers = six(memcached)
    fillers.pylibmc(servers, KEYS)
    time.sleep(3.1)
    fillers.pylibmc(servers, KEYS, RING)
    assert (
        "no newer copy" in command("verify", servers, "--delete-strays", "--apply", status=1).stdout
    )
    assert len(client(servers, RING).get_multi(KEYS)) == len(KEYS)


def test_one_server_under_two_addresses_keeps_its_keys(memcached):
    other = f"{OWN_NETWORK}.9.7"
    first, twin = memcached(), memcached("-l", other)
    listed = [first.spec, twin.spec, f"{other}:{twin.port}"]
    writer = require_module("pylibmc").Client(listed)
    assert not writer.set_multi(dict.fromkeys(KEYS, "v"))
    flags = ["--delete-strays", "--apply"]
    assert "two addresses" in command("verify", listed, *flags, "--force", status=1).stdout
    key = next(key for key in KEYS if writer.hash(key) == 2)
    assert [copy["is_owner"] for copy in report("find", listed, key, *flags)["copies"]] == [
        True
    ] * 2
    assert len(writer.get_multi(KEYS)) == len(KEYS)


def test_many_strays_go_if_their_owners_have_the_keys_too(memcached):
    servers = six(memcached)
    fillers.pylibmc(servers[:5], KEYS)
    fillers.pylibmc(servers, KEYS)
    assert report("verify", servers, "--delete-strays", "--apply")["deleted"] > 2000
    assert held(servers) == len(client(servers).get_multi(KEYS)) == len(KEYS)


def test_strays_of_a_key_list_go_from_a_binary_server(memcached, tmp_path):
    servers = [memcached("-B", "binary") for _ in range(2)]
    fillers.pylibmc(servers, KEYS[:500], binary=True)
    fillers.pylibmc(servers[::-1], KEYS[:5], binary=True)
    (tmp_path / "keys").write_text("\n".join(KEYS[:500]))
    flags = ["--keys", tmp_path / "keys"]
    assert report("verify", servers, *flags, "--delete-strays", "--apply")["deleted"] == 5
    assert report("verify", servers, *flags)["checked"] == 500


def test_keys_under_a_longer_prefix_are_another_clients(memcached):
    servers = six(memcached)
    site = Site(servers, KEYS)
    sessions = type(site.cache)(specs(servers[:1]), {"KEY_PREFIX": "shop:sessions"})
    assert not sessions.set_many(dict.fromkeys(KEYS[:50], 1))
    plant_strays(servers, ["shop:cart", "shop:7up:1:a", "shop:1:a", "shop:22:a", "shop:-1:a"])
    for key in "shop:cart", sessions.make_key(KEYS[0]):
        done = command("find", servers, *DJANGO, "--stored", key, *DELETE, status=2)
        assert "another client's" in done.stderr
    found = report("verify", servers, *DJANGO, *DELETE)
    assert (found["misplaced"], found["deleted"], found["skipped"]) == (3, 3, 52)
    cluster = shardhash.Cluster.from_client(site.cache)
    assert shardhash.verify(cluster, delete_strays=True, apply=True).skipped == 52
    with pytest.raises(ValueError, match="another client's"):
        shardhash.find(cluster, "shop:cart", stored=True, delete_strays=True, apply=True)
    lists = specs(servers), specs(servers[1:])
    old, new = (shardhash.Cluster(one, site.settings, client="django") for one in lists)
    shardhash.sweep(old, new, apply=True, force=True)
    assert not servers[0].holds(site.stored.values())
    assert len(sessions.get_many(KEYS[:50])) == 50
    assert sum(len(server.holds(["shop:cart"])) for server in servers) == 1


@pytest.mark.parametrize(
    ("flags", "own", "other"),
    [
        ([*DJANGO, "-bVERSION=v2"], "shop:v2:", "shop:sessions:1:"),
        (
            ["--client=symfony", "-bnamespace=a", "-bnamespace_version=AbCde"],
            "a:AbCde:",
            "a:users:",
        ),
        (["--client=drupal", "-bbin=entity"], "entity%3A-", "other:"),
    ],
)
def test_a_stray_of_another_version_or_bin_is_counted_but_kept(memcached, flags, own, other):
    servers = [memcached() for _ in range(3)]
    for server in servers:
        put(server, own + "a")
        put(server, other + "a")
    command("find", servers, *flags, "--stored", other + "a", *DELETE, status=2)
    assert "delete 2 strays" in command("verify", servers, *flags, DELETE[0], status=1).stderr
    assert "2 were kept" in command("verify", servers, *flags, *DELETE, "--force", status=1).stdout
    counts = [sum(len(one.holds([start + "a"])) for one in servers) for start in (own, other)]
    assert counts == [1, 3]


@pytest.mark.parametrize("release", ["system", "newer"])
@pytest.mark.parametrize("is_quiet", [False, True])
def test_the_copies_of_a_warm_replace_nothing_until_they_are_read(memcached, tmp_path, is_quiet):
    servers = six(memcached)
    old, new = (shardhash.Cluster(specs(some), RING) for some in (servers[:3], servers))
    fillers.pylibmc(servers[:3], KEYS, RING)
    reader = client(servers[:3], RING)
    if is_quiet:
        reader.get_multi(KEYS)
        # Beside the copies, the keys in use then look like leftovers.
        time.sleep(5)
    assert shardhash.warm(old, new, journal=tmp_path / "journal", apply=True)
    if not is_quiet:
        reader.get_multi(KEYS)
    flags = ["-bketama_weighted=true", *DELETE]
    assert "copies never" in command("verify", servers, *flags, status=1).stdout
    assert len(reader.get_multi(KEYS)) == len(KEYS)
    client(servers, RING).set_multi(dict.fromkeys(KEYS, "new"))
    client(servers, RING).get_multi(KEYS)
    assert report("verify", servers, *flags)["deleted"] > 1000


def test_a_dry_run_says_that_it_would_refuse(memcached):
    servers = six(memcached)
    fillers.pylibmc(servers, KEYS, RING)
    done = command("verify", servers, "--delete-strays", status=1)
    assert "none would be deleted" in done.stdout and "--apply" not in done.stderr
    assert (
        "add --apply" in command("verify", servers, "--delete-strays", "--force", status=1).stderr
    )
    assert held(servers) == len(KEYS)


def test_deleting_a_samples_strays_is_no_pass(memcached):
    servers = six(memcached)
    fillers.pylibmc(servers, KEYS)
    plant_strays(servers, KEYS)
    done = command("verify", servers, "--sample", 700, *DELETE, "--force", status=1)
    assert "outside the sample" in done.stdout and len(KEYS) < held(servers) < 2 * len(KEYS)


def test_a_file_that_cannot_be_written_stops_all_work(memcached, tmp_path):
    servers = six(memcached)
    plant_strays(servers, KEYS[:5])
    for path in tmp_path / "no" / "m", tmp_path, f"{tmp_path}/no/":
        done = command("verify", servers, *DELETE, "--prometheus", path, status=2)
        assert "can't write" in done.stderr and held(servers) == 5
        for bad, good in ("--svg", "--prometheus"), ("--prometheus", "--svg"):
            command("load", servers, "--watch", 3600, bad, path, good, tmp_path / "m", status=2)
    assert not list(tmp_path.iterdir())
