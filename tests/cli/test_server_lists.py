"""What is not a server never becomes one in silence."""

import json
import pickle
import re
import subprocess
import warnings

import pylibmc
import pytest

import shardhash
from shardhash import Cluster, Server
from tests.cli.test_input_files import SAVED
from tests.support import command_path

A, B, C, D = (f"127.0.0.1:{port}" for port in range(32001, 32005))
KEYS = [f"k{number}" for number in range(60)]

PLAINLY_ELSE = {
    "11211": "a port",
    "port": "heading",
    "[memcached]": "section",
    "MEMCACHED_SERVERS=cache1": "assignment",
    "%env(HOST)%": "template",
    "${HOST}.mc": "template",
    "$HOST": "template",
    "%HOST%": "template",
    "__MEMCACHED_HOST__": "template",
    "mc-__ENV__.mc": "template",
    "<host>": "template",
    "mc-{i}.mc": "template",
    "mc-{0..5}.mc": "range",
    "mc[1-3].mc": "range",
    "*.mc": "wildcard",
    "dns+name": "DNS discovery",
    "dnssrvnoa+_memcached._tcp.mc": "DNS discovery",
    "-": "dash",
    'cache1"': "quoted",
    "None": "never set",
}
UNRESOLVABLE = ["127.0.0.256", "127.0.0", "cache..1", "cache\u200b1", "127.0.0.0/8", "a" * 64]


def command(*words, text=""):
    words = [command_path(), *words]
    return subprocess.run(words, input=text, capture_output=True, text=True, check=False)


def listed(text, *flags):
    """The servers and weights in a list, and what was said of it."""
    done = command("balance", "--json", "--servers-file", "-", *flags, text=text)
    assert done.returncode == 0, done.stderr
    rows = json.loads(done.stdout)["servers"]
    said = [line for line in done.stderr.splitlines() if "warning" in line]
    return [(row["server"], row["weight"]) for row in rows], "\n".join(said)


def refusal(*words, text=""):
    done = command(*words, text=text)
    assert (done.returncode, done.stdout) == (2, "")
    return done.stderr


@pytest.mark.parametrize(("host", "cause"), PLAINLY_ELSE.items())
def test_the_command_refuses_what_is_plainly_no_server(host, cause):
    assert cause in refusal("locate", f"--servers={A},{host}", "k")
    assert cause in refusal("diff", f"--servers={A}", f"--add={host}")
    told = refusal("locate", "-s@-", "k", text=f"{A}\n{host}\n")
    assert "standard input:2: " in told
    assert cause in told
    done = command("locate", f"--servers={A},{host}", "--literal-servers", "k")
    assert (done.returncode, done.stderr.count("[odd_host]")) == (0, 1)


@pytest.mark.parametrize("client", [client.name for client in shardhash.clients()])
def test_no_client_takes_one_in_silence(client):
    others = [
        "{{ host }}",
        "<%= host %>",
        "- cache1",
        "Cache servers",
        '"cache1"',
        "${H}:${P}",
        "${H}",
    ]
    for host in [*PLAINLY_ELSE, *UNRESOLVABLE, *others]:
        for form in ["{}", "{}:11211", "{}:11211:1", "memcached://{}"]:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                try:
                    servers = Cluster([form.format(host)], client=client).servers
                except ValueError:
                    continue
            # Brackets before a port, or a path after a URL's host, are the client's own syntax.
            is_read = servers[0].host in ("memcached", "127.0.0.0") and form != "{}"
            # php-memcache splits a save path at spaces.
            is_read |= servers[0].host == "Cache"
            assert is_read or "odd_host" in str([w.message for w in caught]), form.format(host)


@pytest.mark.parametrize("host", ["$HOST", "11211", *UNRESOLVABLE])
def test_a_library_follows_it_with_a_warning(host, tmp_path):
    with pytest.warns(UserWarning, match="odd_host"):
        cluster = Cluster([A, Server(host)])
    cluster.save(tmp_path / "saved.toml")
    for again in [
        lambda: pickle.loads(pickle.dumps(cluster)),
        lambda: Cluster.from_file(tmp_path / "saved.toml"),
    ]:
        with pytest.warns(UserWarning, match="odd_host"):
            assert again().servers == cluster.servers
    done = command("locate", "--config", tmp_path / "saved.toml", "k")
    assert (done.returncode, done.stderr.count("[odd_host]")) == (0, 1)
    cluster.remove_server(Server(host))
    assert "odd_host" not in [advice.code for advice in cluster.advice()]


@pytest.mark.filterwarnings("error")
def test_names_that_resolvers_take_are_no_trouble():
    hosts = [
        "app_cache_1",
        "app__cache__1",
        "mc-0.mc.",
        "3scale",
        "café",
        "127.1",
        "fe80::1%lo",
        "/run/a=b.sock",
    ]
    assert len(Cluster(list(map(Server, hosts)), client="libmemcached").servers) == len(hosts)
    assert Cluster([f"{A}:1 0", f"{B}:1 a+b"], client="twemproxy").servers[0].name == "0"


def test_each_odd_server_that_is_added_warns():
    cluster = Cluster([A])
    for number in range(9):
        with pytest.warns(UserWarning, match=f"HOST{number}") as caught:
            cluster.add_server(f"$HOST{number}")
        assert len(caught) == 1
    with pytest.warns(UserWarning, match="server name.*template"):
        Cluster([f"{A}:1 ${{NAME}}"], client="twemproxy")


@pytest.mark.parametrize("separator", [",", ";", "\t", ", ", " | ", "  "])
@pytest.mark.parametrize(
    "top",
    [
        "",
        "Host,Port,Weight\n",
        "Cache servers,,\n,,\nhost,port,weight\n",
        "Production\n",
        "Servers\nhost,port,weight\n",
    ],
)
def test_rows_of_host_port_and_weight(separator, top):
    rows = top + '127.0.1.1,11211,2\n,,\n\n"127.0.1.2","11212",\n'
    servers, said = listed(rows.replace(",", separator))
    assert servers == [("127.0.1.1:11211", 2), ("127.0.1.2:11212", 1)]
    assert ("title" in said) == top.startswith(("Cache", "Prod", "Servers"))


@pytest.mark.parametrize("form", SAVED)
@pytest.mark.parametrize("top", ["", "host,port\n", "Café servers\n,\nhost,port\n"])
def test_rows_however_they_were_saved(tmp_path, top, form):
    real = pylibmc.Client([A, B, C])
    (tmp_path / "rows").write_bytes(SAVED[form](top + f"{A}\n{B}\n{C}\n".replace(":", ",")))
    done = command("locate", "--servers-file", tmp_path / "rows", *KEYS)
    assert done.stdout == "".join(f"{key}\t{[A, B, C][real.hash(key)]}\n" for key in KEYS)
    assert bool(done.stderr) == top.startswith("Café")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("InstanceId,PrivateIpAddress\ni-0abc,127.0.1.1\ni-0def,127.0.1.2", "2 IP addresses"),
        ("InstanceId,PrivateIpAddress\ni-0abc,127.0.1.1", "2 IP addresses"),
        ("cache1,127.0.1.1\ncache2,127.0.1.2\ncache3,", "2 IP addresses"),
        ("127.0.1.1,us-east-1a\n127.0.1.2,us-east-1b", "2 names"),
        ("cache1:11211,prod\ncache2:11211,test", "1 has names with ports"),
        ("cache1,rack1\ncache2,rack1", "2 repeats"),
        ("mc1.example.com,us-east-1a\nmc2.example.com,us-east-1b", "2 names without a dot"),
    ],
)
def test_unlike_columns_are_no_list(text, cause):
    told = refusal("balance", "--servers-file", "-", text=text)
    assert cause in told and "--literal-servers" in told
    assert len(listed(text, "--literal-servers")[0]) == len(re.findall("[^,\n]+", text))


@pytest.mark.parametrize(
    "text", [f"{A},{B},\n{C},{D}", "a1,a2\na3,a4\na5", f"a1,{A}\n{B},a2", f"a1,{A}", "a,b\nc,d"]
)
def test_a_list_may_have_commas_on_several_lines(text):
    assert len(listed(text)[0]) == len(re.findall("[^,\n]+", text))


def test_rows_place_keys_as_the_client_does():
    real = pylibmc.Client(["127.0.1.1:11211:2", "127.0.1.2:11212:1"], {"ketama_weighted": True})
    rows = "weight;port;host\n2;11211;127.0.1.1\n1;11212;127.0.1.2\n"
    done = command("locate", "-s@-", "-bketama_weighted=1", "--json", *KEYS, text=rows)
    found = [json.loads(line)["index"] for line in done.stdout.splitlines()]
    assert (found, done.stderr) == (list(map(real.hash, KEYS)), "")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"[memcached]\n{A}\n{B}", "title"),
        (f"---\nservers:\n  - {A}\n  - '{B}'", "titles"),
        (f"Our cache servers\n\n{A},\n{B};", "title"),
        (f"hostname\n{A}\n{B}", "header"),
        (f"zone,server\neast,{A}\nwest,{B}", '"zone" is not read'),
        (f'"{A}", "{B}"', ""),
        (f'"{A},{B}"', ""),
        (f"sep=;\nserver;weight\n{A};1\n{B};1", ""),
        ("| host | port |\n|---|---|\n| 127.0.0.1 | 32001 |\n| 127.0.0.1 | 32002.0 |", ""),
    ],
)
def test_a_list_with_more_than_servers(text, words):
    servers, said = listed(text)
    assert servers == [(A, 1), (B, 1)]
    assert words in said
    assert bool(said) == bool(words)


def test_a_word_above_addresses_may_be_a_title():
    for title in "memcached_servers", "cache-nodes":
        assert "if it is a title" in listed(f"{title}\n{A}\n")[1]
    servers, said = listed(f"Production\n{A}\n{B}")
    assert (len(servers), "if it is a title" in said) == (3, True)
    assert listed("server\nhost\n", "--literal-servers")[0] == [
        ("server:11211", 1),
        ("host:11211", 1),
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("cache1,2\ncache2,1", ":1: .*port or a weight"),
        (f"{A},2\n{B},1", ":1: .*port or a weight"),
        ("cache1\ncache2,11212", ":1: .*not a row of the table"),
        ("cache1,11211\ncache2", ":2: .*has no port"),
        ("cache1,11211,cache2,11211", ":1: .*more cells"),
        ("host,port\ncache1,http", ":2: .*bad port"),
        ("host,ip,port\ncache1,127.0.0.1,11211", ':1: .*both "host" and "ip"'),
        ("host,port\n", "no servers"),
        ("cache1,11211\nTotal,11211", ":2: .*heading"),
        ("Old one,11211\ncache2,11211", ":1: .*not a row"),
        ("[a]\ncache1\n[b]\ncache2", ":3: .*section"),
        ("export MEMCACHED_SERVERS=cache1:11211,cache2:11211", ":1: .*assignment"),
        ("cache1\nThe old ones\ncache2", ":2: .*title"),
        ("cache1 cache2\ncache3", ":1: .*several servers"),
        ("{{ groups.memcached }}:11211", ":1: .*template"),
    ],
)
def test_an_ambiguous_list_is_refused_with_its_cause(text, words):
    assert re.search(words, refusal("locate", "--servers-file", "-", "k", text=text))


@pytest.mark.parametrize(
    "words",
    [["locate"], ["locate", "--keys=-"], ["balance", "--keys=-"], ["diff", "--to-servers=@-"]],
)
def test_standard_input_gives_one_list(words):
    assert "standard input" in refusal(*words, "--servers-file=-", text=f"{A}\n")


def test_detect_reads_the_same_lists():
    assert "template" in refusal("detect", "--servers-file=-", text="${HOST}\n")


XMEMCACHED = ["--client=xmemcached", "-bfailureMode=true"]
STANDBYS = f"{A},{B} {C},{D}"


def test_a_standby_holds_no_keys(tmp_path):
    mains = Cluster([A, C], client="xmemcached")
    assert str(mains.locate("k0")) == C
    wanted = "".join(f"{key}\t{mains.locate(key)}\n" for key in KEYS)
    file = tmp_path / "cluster.toml"
    file.write_text(f'client = "xmemcached"\nservers = "{STANDBYS}"\nbehaviors.failureMode = true')
    for flags in [[*XMEMCACHED, "-s", STANDBYS], [*XMEMCACHED, "-s@-"], ["--config", file]]:
        done = command("locate", *flags, *KEYS, text=STANDBYS)
        assert (done.stdout, done.stderr) == (wanted, "")
    for servers in [[STANDBYS], STANDBYS.split()]:
        cluster = Cluster(servers, {"failureMode": True}, client="xmemcached")
        assert cluster.servers == mains.servers
        with pytest.warns(UserWarning, match=f"standby.*{D}"):
            pickle.loads(pickle.dumps(cluster)).mark_down(C)


def test_a_comma_that_may_bring_a_standby_warns():
    assert "may be a server and its standby" in listed(f"{A},{B}\n{C},{D}", *XMEMCACHED)[1]
    for commas in [f"{A},{B},{C}", f"{A}, {B}, {C}"]:
        assert listed(commas, *XMEMCACHED) == ([(A, 1), (B, 1), (C, 1)], "")
    with pytest.warns(UserWarning, match="unused_standby"):
        assert len(Cluster([STANDBYS], client="xmemcached").servers) == 2
