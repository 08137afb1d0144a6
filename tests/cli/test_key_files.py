"""Listings, logs and tables as key files, against where real clients put the keys."""

import csv
import gzip
import io
import json
import subprocess
from collections import Counter
from urllib.parse import quote

import pytest

from tests.cli.test_input_files import SAVED
from tests.support import OWN_NETWORK, Memcached, command_path, require_module
from tests.support.sites import Site, answer

KEYS = [f"{stem}:{n}" for n in range(50) for stem in ("user", "café", "a,b", 'say"', "50%25")]
SERVERS = [f"127.0.1.{n}:11211" for n in range(1, 4)]
CLUSTER = ["--servers", ",".join(SERVERS)]


def command(*words, given=b""):
    words = [command_path(), *map(str, words)]
    done = subprocess.run(words, input=given, capture_output=True, timeout=60)
    return done.returncode, done.stdout.decode(), done.stderr.decode()


def located(*flags, given=b"", told=""):
    """The keys and their servers. `told` is a part of the one warning, or empty for none."""
    status, printed, errors = command("locate", "--json", *flags, given=given)
    assert (status, errors.count("\n"), told in errors) == (0, bool(told), True), errors
    return [(row["key"], row["server"]) for row in map(json.loads, printed.splitlines())]


def refusal(*flags, given=b""):
    status, printed, errors = command("locate", *flags, given=given)
    assert (status, printed) == (2, "")
    return errors


def by_pylibmc(keys):
    client = require_module("pylibmc").Client(SERVERS)
    return [(key, SERVERS[client.hash(key)]) for key in keys]


@pytest.fixture(scope="module")
def site():
    hosts = [f"{OWN_NETWORK}.7.{n}" for n in (1, 2, 3)]
    with (
        Memcached(host=hosts[0]) as first,
        Memcached(host=hosts[1], release="newer") as second,
        Memcached(host=hosts[2], release="newer") as third,
    ):
        yield Site([first, second, third], KEYS)


@pytest.fixture(scope="module")
def config(site, tmp_path_factory):
    return ["--config", site.file(tmp_path_factory.mktemp("site"))]


@pytest.fixture(scope="module")
def dump(site):
    return b"".join(answer(server, b"lru_crawler metadump hash") for server in site.servers)


def stored_homes(site, server=None):
    homes = ((site.stored[key], home) for key, home in site.homes.items())
    return sorted(pair for pair in homes if server is None or pair[1] == server.spec)


@pytest.mark.parametrize("form", SAVED)
def test_a_dump_however_it_was_saved(site, config, dump, form):
    text = dump.decode().replace("\r", "")
    found = located(*config, given=SAVED[form](text), told="UTF-16" * ("utf-16" in form))
    assert sorted(found) == stored_homes(site)


def test_a_dump_with_what_was_around_it(site, config, dump):
    lines = [line for line in dump.splitlines() if line.startswith(b"key=")]
    telnet = b"Trying 127.0.0.1...\nConnected to localhost.\nlru_crawler metadump all\n"
    for given in (
        b"Keys of the shop, in December\n\n" + dump,
        telnet + dump + b"Connection closed by foreign host.\n",
        b"\n".join(b"dump.txt:" + line for line in lines),
        b"\n".join(line.split()[0] for line in lines),
    ):
        assert sorted(located(*config, given=given)) == stored_homes(site)
    cut = dump + lines[0].split()[0][:-1]
    assert sorted(located(*config, given=cut, told="no whole line")) == stored_homes(site)
    assert "BUSY" in refusal(*config, given=b"BUSY currently processing crawler request\r\n")
    assert located(*config, given=b"OK\r\nEND\r\n", told="has no keys") == []


def test_the_other_listings(site, config):
    server = site.servers[1]
    listed = answer(server, b"lru_crawler mgdump hash", b"EN\r\n")
    assert sorted(located(*config, given=listed)) == stored_homes(site, server)
    # It shows only the items that have gone cold.
    listed = answer(server, b"stats cachedump 1 0") + b"ITEM shop:1:user:0 [1 b; 0 s]\r\n"
    found = located(*config, given=listed)
    assert len(found) == listed.count(b"ITEM") and set(found) <= set(stored_homes(site))


@pytest.mark.parametrize("release", ["newer"])
def test_a_binary_key_in_a_listing(memcached):
    server = memcached()
    assert answer(server, b"ms YSBi 1 b\r\nx", b"\r\n") == b"HD\r\n"
    for request, last in (b"mgdump", b"EN\r\n"), (b"metadump", b"END\r\n"):
        listed = answer(server, b"lru_crawler %s hash" % request, last)
        assert located(*CLUSTER, given=listed) == by_pylibmc(["a b"])


@pytest.mark.parametrize("number", [0, 1])
def test_a_log(site, config, number):
    server = site.servers[number]
    own = [key for key in KEYS if site.homes[key] == server.spec]
    with server.connect() as watcher, watcher.makefile("rb") as lines:
        watcher.sendall(b"watch fetchers connevents\r\n")
        log = lines.readline()
        server.connect().close()
        site.cache.get_many(own)
        while log.count(b"item_get") < len(own):
            log += lines.readline()
    assert sorted(located(*config, given=log)) == stored_homes(site, server)


def test_every_command_takes_stored_keys(site, config, dump):
    names = "\n".join(site.stored.values()).encode()
    other = b"key=other%3A1 exp=-1 la=1\n"
    shrunk = require_module("pylibmc").Client(site.specs[:2])
    moves = [site.specs[shrunk.hash(site.stored[key])] != site.homes[key] for key in KEYS]
    for flags, given in (["--stored"], names), ([], dump), ([], other + dump):
        flags = [*config, "--keys", "-", "--json", *flags]
        _, printed, told = command("balance", *flags, given=given)
        counts = {row["server"]: row["keys"] for row in json.loads(printed)["servers"]}
        assert counts == Counter(site.homes.values())
        assert ('1 key left out: "other:1"' in told) == given.startswith(other)
        diff = json.loads(command("diff", *flags, "--remove", site.specs[2], given=given)[1])
        assert diff["moved"] == diff["cold"] == sum(moves) / len(KEYS)
        found = json.loads(command("verify", *flags, given=given)[1])
        assert (found["checked"], found["misplaced"]) == (len(KEYS), 0)
    for words in ["balance"], ["diff", "--remove", site.specs[2]], ["verify"]:
        assert "add --stored" in command(*words, *config, "--keys", "-", given=names)[2]
    servers = ["--servers", ",".join(site.specs), "--keys", "-", "--json"]
    for flags, given in ([], dump), (["--stored"], names):
        assert json.loads(command("detect", *servers, *flags, given=given)[1])["checked"] == len(
            KEYS
        )
    hashes = [sorted(command("hash", given=given)[1].split()) for given in (dump, names)]
    assert hashes[0] == hashes[1] != []
    assert "doesn't start with" in refusal(*config, given=other)
    assert "--keys" in command("balance", *config, "--stored")[2]


def test_a_key_with_the_escapes_of_a_dump(site, config):
    stored = site.stored["café:1"]
    right, escaped = [(stored, site.homes["café:1"])], quote(stored, safe="")
    assert located(*config, "--stored", escaped) == right
    assert located(*config, "--key-format", "listing", f"key={escaped}", "exp=-1") == right
    located(*config, escaped, told="--key-format escaped")
    located(*config, f"key={escaped} exp=-1", told="--key-format listing")
    # With no prefix to tell by, it could be either.
    assert "--key-format escaped" in refusal(*CLUSTER, "--stored", "user%3A1")
    assert located(*CLUSTER, "--key-format=escaped", "user%3A1") == by_pylibmc(["user:1"])
    for flags in ["--key-format=lines", "user%3A1"], ["user:%3A"], ["50%"]:
        assert located(*CLUSTER, "--stored", *flags) == by_pylibmc(flags[-1:])
    rails = [*CLUSTER, "--client", "rails"]
    assert located(*rails, "--stored", "a%20b")[0] == ("a%20b", located(*rails, "a b")[0][1])


def table(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n", **dialect).writerows(rows)
    return text.getvalue()


ROWS = [[key, at + 1] for at, key in enumerate(KEYS)]
WIDE = [["ttl", "Cache Key", "note"], *([60, key, "two\nlines, here"] for key in KEYS)]
TABLES = {
    "csv": table([["key", "count"], *ROWS]),
    "quoted": table([["key", "count"], *ROWS], quoting=csv.QUOTE_ALL),
    "quoted, no header": table(ROWS, quoting=csv.QUOTE_NONNUMERIC),
    "semicolons": "sep=;\n" + table([["KEY", "count"], *ROWS], delimiter=";"),
    "tsv": table([["key", "count"], *ROWS], delimiter="\t"),
    "tsv, no header": "".join(f"{key}\t{count}\n" for key, count in ROWS),
    "mysql": "+---+\n| key |\n+---+\n"
    + "".join(f"| {key} |\n" for key in KEYS)
    + "+---+\n9 rows in set (0.00 sec)\n",
    "markdown": "| key | n |\n|---|--:|\n" + "".join(f"| `{key}` | {n} |\n" for key, n in ROWS),
    "uniq -c": "".join(f"{count:7} {key}\n" for key, count in ROWS),
    "titled": table([["Hot keys, December", ""], [], ["key", "hits"], ["", ""], *ROWS]),
    "titled, no header": "Hot keys in December\n\n" + table(ROWS, delimiter="\t"),
    "joined": table([["key", "count"], *ROWS[:99], ["key", "count"], *ROWS[99:]]),
    "wide": table(WIDE),
    "psql": " key | count\n-----+------\n" + "".join(f" {key} | {n}\n" for key, n in ROWS),
    "pasted": "```tsv\n" + "".join(f"{key}\t{count:.3E}\n" for key, count in ROWS) + "```\n",
    "a gap in the first row": table([[KEYS[0], ""], *ROWS[1:]], delimiter="\t"),
    "one column, then none": table([["key", ""], *([key, ""] for key in KEYS)]),
    "one column": table([["key"], *([key] for key in KEYS)]),
    "one quoted column": table(([key] for key in KEYS), quoting=csv.QUOTE_ALL),
}


@pytest.mark.parametrize("text", TABLES.values(), ids=TABLES)
def test_a_table_gives_its_keys(text):
    assert located(*CLUSTER, given=text.encode()) == by_pylibmc(KEYS)


@pytest.mark.parametrize("form", SAVED)
def test_a_table_however_it_was_saved(form):
    given = SAVED[form](TABLES["csv"])
    assert located(*CLUSTER, given=given, told="UTF-16" * ("utf-16" in form)) == by_pylibmc(KEYS)


def test_a_table_longer_than_a_read():
    keys = [f"clé,{n}" for n in range(12_000)]
    given = table([["note", "key"], *(["a\nb", key] for key in keys), ["Total", 1]]).encode()
    assert located(*CLUSTER, given=given, told='"Total" has no key') == by_pylibmc(keys)


@pytest.mark.parametrize(
    ("text", "column"),
    [
        (table([["id", "name"], *([n, key] for key, n in ROWS)]), "name"),
        ("".join(f"{key}\tcache{n}\n" for key, n in ROWS), "1"),
        (table([["key", "cache_key"], *(["x", key] for key in KEYS)]), "cache key"),
    ],
)
def test_a_column_that_is_not_plain_must_be_named(text, column):
    given = text.encode()
    assert "--key-column" in refusal(*CLUSTER, given=given)
    assert located(*CLUSTER, "--key-column", column, given=given) == by_pylibmc(KEYS)
    assert 'no column "9"; the table has' in refusal(*CLUSTER, "--key-column=9", given=given)


@pytest.mark.parametrize(
    ("lines", "told"),
    [
        (["user:1,57", "user:2,3"], "--key-column"),
        (["user:1 57", "user:2 3"], "--key-column"),
        (["key", "user:1"], "--key-format table"),
        (["key=1", "key=2"], "--key-format listing"),
        (["<28 get user:1", "<28 get a b"], "log"),
        (["a", "b", "c", "d", "key=e exp=-1"], "listing"),
        (["a", "b\t1", "c"], "--key-column"),
        (["lock;key", "lock;a", "lock;b"], "--key-column"),
        (["b'user:1'", "b'user:2'"], "quotes"),
        (["user:1 user:2 user:3"], "one a line"),
        (
            ["==> c1.txt <==", "user:1", "==> c2.txt <==", "user:2"],
            "input:1: this line has a space",
        ),
        (["Top keys on cache1", "user:1", "user:2"], "title"),
        ([*(f"user:{n}" for n in range(20_000)), "# keys exported", "a"], "input:20001: "),
    ],
)
def test_lines_that_may_be_keys_are_taken_so_with_a_warning(lines, told):
    given = "\n".join(lines).encode()
    assert located(*CLUSTER, given=given, told=told) == by_pylibmc(lines)
    assert located(*CLUSTER, "--key-format", "lines", given=given) == by_pylibmc(lines)


def test_keys_above_what_looks_like_a_header_are_not_dropped(tmp_path):
    for name, keys in ("a", ["user:1", "api|key", "web|token"]), ("b.csv", ["u:1", "key", "u:3"]):
        (tmp_path / name).write_text("\n".join(keys))
        assert located(*CLUSTER, "--keys", tmp_path / name) == by_pylibmc(keys)


def test_a_column_that_was_chosen_for_having_no_numbers_is_named():
    given = "".join(f"{count}\t{key}\n" for key, count in ROWS).encode()
    assert located(*CLUSTER, given=given, told="from column 2") == by_pylibmc(KEYS)


def test_a_named_column_settles_the_doubt():
    for given in b"user:1,57\nuser:2,3", b"user:1 57\nuser:2   3", b"user:1;57\nuser:2;3":
        assert located(*CLUSTER, "--key-column=1", given=given) == by_pylibmc(["user:1", "user:2"])


def test_anything_can_be_taken_line_by_line(dump):
    for given in dump, TABLES["csv"].encode():
        lines = [line.strip() for line in given.decode().splitlines()]
        assert located(*CLUSTER, "--key-format=lines", given=given) == by_pylibmc(lines)


@pytest.mark.parametrize(
    ("given", "told"),
    [
        (gzip.compress(b"user:1\n"), "zcat"),
        (json.dumps(KEYS).encode(), "JSON"),
        (json.dumps([{"key": "a"}], indent=2).encode(), "JSON"),
        (b'{"key": "a"}\n{"key": "b"}\n', "JSON"),
        (b"add user:1 0 0 1\r\nx\r\n", "with the values"),
        (b"Dumping memcache contents\n  Number of buckets: 1\nadd a 0 0 1\nx\n", "with the values"),
        (b'key,count\na,1\n"b,2\nc,3\n', "input:3: a quote opens"),
        (b"key,count\na,1\nb,c,2\n", "input:3: the row has 3 cells"),
        (b"key=a exp=1\nkey=b%Z exp=1\n", "input:2:"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_refused(given, told):
    status, _, errors = command("locate", *CLUSTER, given=given)
    assert (status, told in errors) == (2, True), errors


def test_counts_weigh_the_keys():
    expected = Counter()
    for (_, server), (_, count) in zip(by_pylibmc(KEYS), ROWS, strict=True):
        expected[server] += 1000 * count
    given = table([["key", "hits"], *([key, f"{1000 * n:,}"] for key, n in ROWS)]).encode()
    flags = [*CLUSTER, "--keys", "-", "--json"]
    assert "add --count-column 2" in command("balance", *flags, given=given)[2]
    flags += ["--count-column", "hits"]
    found = json.loads(command("balance", *flags, given=given)[1])
    assert {row["server"]: row["keys"] for row in found["servers"]} == expected
    replaced = ["--replace", f"{SERVERS[0]}=127.0.1.9"]
    diff = json.loads(command("diff", *flags, *replaced, given=given)[1])
    assert diff["moved"] == expected[SERVERS[0]] / expected.total()
    for count, told in ("1.234", "no whole number"), ("9" * 16, "add up to"):
        assert told in command("balance", *flags, given=f"key,hits\na,{count}".encode())[2]


def test_a_file_named_as_a_table_is_one(tmp_path):
    (tmp_path / "keys.csv").write_text("user:1,57\nuser:2,3\n")
    assert located(*CLUSTER, "--keys", tmp_path / "keys.csv") == by_pylibmc(["user:1", "user:2"])


def test_a_title_that_comes_before_its_table_in_a_pipe():
    words = [command_path(), "locate", *CLUSTER]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(words, bufsize=0, **pipes) as process:
        process.stdin.write(b"Hot keys\n")
        assert process.stdout.readline().startswith(b"Hot keys\t")
        printed, errors = process.communicate(TABLES["csv"].encode(), timeout=60)
    assert (process.returncode, printed) == (2, b"")
    assert b"add --key-format table" in errors


@pytest.mark.parametrize("given", [b'\x01\nkey\n"a,b","1,000"\nc,2\nd\ne,f,g\n', b"(2 rows)\n"])
def test_a_column_of_what_is_no_table_is_refused(given):
    assert "no table starts here" in refusal(*CLUSTER, "--key-column", "1", given=given)
    flags = [*CLUSTER, "--keys", "-", "--count-column", "2"]
    status, _, errors = command("balance", *flags, given=given)
    assert (status, "no table starts here" in errors) == (2, True)


@pytest.mark.parametrize("request_", [b"lru_crawler nonsense", b"stats items", b"stats", b"get k"])
def test_a_servers_other_answers_are_no_keys(memcached, request_):
    server = memcached()
    answer(server, b"set k 0 0 5\r\nhello", b"\r\n")
    is_refused = b"nonsense" in request_
    with server.connect() as connection, connection.makefile("rb") as reply:
        connection.sendall(request_ + b"\r\n")
        given = reply.readline() if is_refused else answer(server, request_)
    told = refusal(*CLUSTER, given=given)
    assert "a server's answer" in told and "--key-format lines" in told
    lines = [line.strip() for line in given.decode().splitlines()]
    assert located(*CLUSTER, "--key-format=lines", given=given) == by_pylibmc(lines)


def test_counted_fields_of_a_log(site, config, dump):
    fields = [line.split()[0] for line in dump.splitlines() if line.startswith(b"key=")]
    given = b"".join(b"      3 %s\n" % field for field in fields)
    for flags in [], ["--key-format=listing"], ["--key-column=2"]:
        assert sorted(located(*config, *flags, given=given)) == stored_homes(site)
    for flags in [], ["--key-format=listing"]:
        flags = [*config, *flags, "--keys=-", "--json", "--count-column=1"]
        rows = json.loads(command("balance", *flags, given=given)[1])["servers"]
        assert {row["server"]: row["keys"] for row in rows} == Counter([*site.homes.values()] * 3)


def test_counted_fields_with_no_escape_may_be_keys():
    given = b"      3 key=a\n      2 key=b\n"
    found = located(*CLUSTER, given=given, told="--key-format listing")
    assert found == by_pylibmc(["key=a", "key=b"])
    assert located(*CLUSTER, "--key-format=listing", given=given) == by_pylibmc(["a", "b"])


@pytest.mark.parametrize(
    ("cell", "told"), [("get", "commands"), ("2026-01-01T10:00:00", "timestamps")]
)
def test_a_guessed_column_that_holds_no_keys(cell, told):
    given = f"{cell}\t1001\n{cell}\t1002\n".encode()
    assert located(*CLUSTER, given=given, told=told) == by_pylibmc([cell] * 2)
    assert located(*CLUSTER, "--key-column=2", given=given) == by_pylibmc(["1001", "1002"])


def test_backticks_in_a_csv_are_part_of_the_key():
    assert located(*CLUSTER, given=b'count,key\n1,"`a`"\n2,`b`\n') == by_pylibmc(["`a`", "`b`"])
