"""Cluster files, server lists and key lists as people save them, against the real clients."""

import json
import os
import pty
import subprocess

import pytest

from tests.support import command_path, require_module, run, storable_keys

SERVERS = [f"127.0.1.{n}:11211" for n in range(1, 4)]
A, B, C = SERVERS
CLUSTER = ["--servers", ",".join(SERVERS)]
KEYS = storable_keys(2, 300)

SAVED = {
    "plain": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "spaced": lambda text: ("\n" + text.replace("\n", " \t\n\n")).encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "utf-16le": lambda text: text.encode("utf-16le"),
    "utf-16be": lambda text: text.encode("utf-16be"),
    "utf-16le marked": lambda text: ("\ufeff" + text.replace("\n", "\r\n")).encode("utf-16le"),
    "utf-16be marked": lambda text: ("\ufeff" + text).encode("utf-16be"),
}

TOML = f"""# Café's cache
Servers = ["{A}", " {B} ", "{C}"]  # three
[Behaviors]
KETAMA = true
[[then]]
hash = " md5 "
"""
JSON = f"""// Café's cache
{{"then": ["hash=md5"], /* late */ "behaviors": {{"ketama": true}},
  "SERVERS": "{A}, {B},{C}",  # three
}}
"""
YAML = f"""# Café's cache
first: &usual
  listen: 127.0.0.1:22121
  Hash: md5
  hash_tag: "{{}}"
  servers:
   - {A}:1 One  # the old one
   - {B}:3 Two
second:
  <<: *usual
  distribution: modula
"""
LIST = f"# Café's cache\n{A}  # the old one\n{B}, {C},\n"


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(name, content):
    with open(name, "wb") as file:
        file.write(content.encode() if isinstance(content, str) else content)
    return name


def locate(*arguments, keys=b""):
    command = [command_path(), "locate", *arguments]
    done = subprocess.run(command, input=keys, capture_output=True, timeout=60)
    return done.returncode, done.stdout, done.stderr.decode()


def placed(*arguments):
    status, printed, told = locate(*arguments, "--json", keys="\n".join(KEYS).encode())
    assert (status, told) == (0, "")
    return [json.loads(line)["index"] for line in printed.splitlines()]


def refusal(*arguments):
    status, printed, told = locate(*arguments)
    assert (status, printed) == (2, b"")
    return told


def pylibmc(behaviors=None, then=None, servers=SERVERS):
    client = require_module("pylibmc").Client(servers, behaviors)
    client.set_behaviors(then or {})
    return client


def indexes(client):
    return [client.hash(key) for key in KEYS]


@pytest.mark.parametrize("saved", SAVED.values(), ids=SAVED)
def test_every_file_reads_the_same_however_it_was_saved(saved):
    late_hash = indexes(pylibmc({"ketama": True}, {"hash": "md5"}))
    for name, text in [("c.toml", TOML), ("toml", TOML), ("c.JSON", JSON), ("json", JSON)]:
        assert placed("--config", save(name, saved(text))) == late_hash
    assert placed("--servers-file", save("list", saved(LIST))) == indexes(pylibmc())
    pool = placed("--client=twemproxy", "-bhash=md5", "-s", f"{A}:1 One", "-s", f"{B}:3 Two")
    for name in ["c.yml", "yaml"]:
        assert placed("--config", save(name, saved(YAML)), "--pool", "first") == pool


@pytest.mark.parametrize("form", SAVED)
def test_a_key_list_reads_the_same_however_it_was_saved(form):
    # Long enough for a character to straddle two reads.
    keys = [f"{stem}{n}" for n in range(4000) for stem in ["#Key", "é", "🔑🔑"]]
    client = pylibmc()
    status, printed, told = locate(*CLUSTER, keys=SAVED[form]("\n".join(keys) + "\n"))
    assert printed.decode().splitlines() == [f"{key}\t{SERVERS[client.hash(key)]}" for key in keys]
    assert (status, told.count("hashed as UTF-8")) == (0, "utf-16" in form)


@pytest.mark.parametrize(
    "later",
    ['then = ["hash=md5"]', 'then = "hash = md5"', '[then]\nhash = "md5"', 'then.hash = "md5"'],
)
def test_spellings_of_then(later):
    text = f'servers = "{A},{B},{C}"\nbehaviors = ["ketama=true"]\n{later}'
    expected = indexes(pylibmc({"ketama": True}, {"hash": "md5"}))
    assert placed("--config", save("c.toml", text)) == expected


def test_a_table_of_weights_keeps_its_order():
    text = f'[servers]\n"{C}" = 5\n"{A}" = {{weight = 2}}\n[behaviors]\nketama_weighted = true'
    expected = indexes(pylibmc({"ketama_weighted": True}, servers=[f"{C}:5", f"{A}:2"]))
    assert placed("--config", save("c.toml", text)) == expected


def test_node_memcached_takes_weights_from_a_file():
    as_table, as_pairs, unweighted = (
        placed("--config", save("c.json", json.dumps({"client": "node-memcached", "servers": s})))
        for s in [{A: 1, B: 4}, [[A, 1], [B, 4]], [A, B]]
    )
    assert as_table == as_pairs != unweighted


def test_a_yaml_pool_merges_another():
    flags = ["--client=twemproxy", "-bhash=md5", "-bdistribution=modula"]
    expected = placed(*flags, "--servers", "@" + save("list", f"{A}:1\tOne\n{B}:3   Two\n"))
    assert placed("--config", save("c.yml", YAML), "--pool", "second") == expected


def test_flags_apply_on_top_of_a_file():
    text = f'servers = "{A},{B},{C}"\nbehaviors.ketama_weighted = true'
    config = ["--config", save("c.toml", text)]
    assert placed(*config, "--cloned") == indexes(pylibmc({"ketama_weighted": True}).clone())
    expected = indexes(pylibmc({"ketama_weighted": True}, {"hash": "crc"}))
    assert placed(*config, "--then", "hash=crc") == expected
    signed, unsigned = (
        locate(*config, "--then", "hash=default", "--char", char, *(f"é{n}" for n in range(50)))
        for char in ["signed", "unsigned"]
    )
    assert signed != unsigned


@pytest.mark.parametrize(
    "flag", ["-bketama=1", "--client=dalli", f"--servers={A}", "--options=x", "--pool=first"]
)
def test_other_flags_beside_a_file_are_refused(flag):
    assert flag[:2] in refusal("--config", save("c.toml", TOML), flag, "k")


def test_an_option_string():
    options = " ".join(f"--SERVER={server}" for server in SERVERS) + " --HASH=CRC"
    assert placed("--options", options) == indexes(pylibmc({"hash": "crc"}))
    assert "leave --client out" in refusal("--options", options, "--client", "dalli", "k")


ALIASES = "a0: &a0 [x, x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(12)
)
BAD_FILES = [
    ("c.toml", TOML.replace("KETAMA", "ketamma"), "c.toml:4: ", 'did you mean "ketama"'),
    ("c.toml", TOML.replace("md5", "md6"), "c.toml:6: ", '"md6"'),
    ("c.toml", f'servers = [\n"{A}",\n"b:http",\n"{C}"]', "c.toml:3: ", 'bad port "http"'),
    ("c.toml", f'servers = "{A}"\n\nclient = "dali"', "c.toml:3: ", '"dalli"'),
    ("c.toml", '[[servers]]\nhost = "a"\n[[servers]]\nport = 1', "c.toml:4: ", "no host"),
    ("c.toml", "\nservers = [a", "c.toml:2: ", "not valid TOML"),
    ("c.toml", b'# ok\nservers = "caf\xe9"', "c.toml:2: ", "save the file as UTF-8"),
    ("c.toml", '\nclient =\u00a0"dalli"', "c.toml:2: ", "no-break space on line 2"),
    ("c.toml", "", "c.toml: ", "empty"),
    ("c.toml", TOML.encode("utf-32"), "c.toml:1: ", "UTF-32"),
    ("c.toml", "\n\nab".encode("utf-16")[:-1], "c.toml:3: ", "cut short"),
    ("c.json", '{"servers": ["a"],\r\n"behaviours": {}}', "c.json:2: ", '"behaviors"'),
    ("c.json", '{"servers":\n["a" "b"]}', "c.json:2: ", "not valid JSON"),
    ("c.json", "[" * 100_000, "c.json:1: ", "not valid JSON"),
    ("c.yml", YAML, "c.yml: ", "--pool: first, second"),
    ("c.yml", f"p:\n  servers:\n  - {A}:1\n  - {B}\n", "c.yml:4: ", "host:port:weight"),
    ("c.yml", f"p:\n  servers: [{A}:1]\n  hash: md6\n", "c.yml:3: ", '"md5"'),
    ("c.yml", "p:\n  hash: md5\n  hash: crc32\n", "c.yml:3: ", "twice"),
    ("c.yml", ALIASES, "c.yml:", "aliases expand"),
    ("c.yml", "- " * 100_000, "c.yml:1: ", "nested"),
]


@pytest.mark.parametrize(
    ("name", "content", "place", "cause"), BAD_FILES, ids=[case[3] for case in BAD_FILES]
)
def test_errors_give_file_line_and_cause(name, content, place, cause):
    told = refusal("--config", save(name, content), "k")
    assert f"error: {place}" in told
    assert cause in told


def test_a_bad_server_in_a_list_has_its_line():
    told = refusal("--servers-file", save("list", LIST + "\nb:http\nc:ftp\n"), "k")
    assert 'list:5: server "b:http"' in told


def test_a_comment_in_a_code_page_only_warns():
    status, printed, told = locate("--servers-file", save("list", LIST.encode("cp1252")), "k")
    assert (status, printed) == (0, locate(*CLUSTER, "k")[1])
    assert "list:1: the file is not UTF-8" in told


@pytest.mark.parametrize("client", ["dalli", "pylibmc", "twemproxy", "spymemcached"])
@pytest.mark.parametrize("password", ["sesame", "sesame/sesame", "sesame,sesame", "sesame@sesame"])
def test_an_error_shows_no_password(client, password):
    uri = f"memcached://me:{password}@localhost:http"
    text = f'client = "{client}"\nservers = ["{uri}"]'
    for flags in [
        ["--client", client, "--servers", uri],
        ["--config", save("c.toml", text)],
        ["--config", save("broken.toml", text[:-2])],
    ]:
        assert "sesame" not in refusal(*flags, "k")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--config", "/dev/zero"], "more than 16777216 bytes"),
        (["--servers-file", "/dev/zero"], "more than 16777216 bytes"),
        ([*CLUSTER, "--keys", "/dev/zero"], "/dev/zero:1: the line has 65536 bytes"),
        ([*CLUSTER, "--keys", "/dev/zero", "-0"], "/dev/zero:1: the key is empty"),
    ],
)
def test_an_endless_file_is_refused(flags, cause):
    assert cause in refusal(*flags)


def test_keys_that_are_not_utf8_are_kept_with_one_warning():
    status, printed, told = locate(*CLUSTER, keys=b"a\r\n\r\n" + b"caf\xe9\r\n" * 30_000)
    assert (status, printed.count(b"caf\xe9\t"), told.count("\n")) == (0, 30_000, 1)
    assert "standard input:3: the file is not UTF-8" in told


def test_keys_of_every_length_come_back_whole():
    keys = ["".join(chr(33 + (length + n) % 90) for n in range(length)) for length in range(1, 200)]
    printed = locate(*CLUSTER, keys="\n".join(keys).encode())[1].decode()
    assert [line.split("\t")[0] for line in printed.splitlines()] == keys


def test_an_empty_key_list_warns():
    assert locate(*CLUSTER, keys=b"\n") == (
        0,
        b"",
        "shardhash: warning: standard input has no keys\n",
    )


def test_null_keeps_every_byte():
    keys = [b"\xff\xfea", b" a ", b"a\r\nb", b"a\tb", b"\\x09"]
    client = pylibmc()
    expected = b"".join(b"%s\0%s\0" % (key, SERVERS[client.hash(key)].encode()) for key in keys)
    assert locate(*CLUSTER, "-0", keys=b"\0".join(keys)) == (0, expected, "")
    assert "--null" in locate(*CLUSTER, keys=b"first\0second\0")[2]


def test_json_lets_no_control_character_through():
    key = "a\x1b\x7f\x9bb"
    printed = locate(*CLUSTER, "--json", key)[1].decode()
    assert printed.rstrip().isprintable()
    assert json.loads(printed)["key"] == key


def test_on_a_terminal_it_says_that_it_waits_and_answers_each_line():
    keyboard, terminal = pty.openpty()
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([command_path(), "locate", *CLUSTER], stdin=terminal, **pipes) as process:
        try:
            assert b"waiting for keys" in process.stderr.readline()
            os.write(keyboard, b"k\n")
            assert process.stdout.readline() == locate(*CLUSTER, "k")[1]
            os.write(keyboard, b"\x04")
            assert process.wait(10) == 0
        finally:
            os.close(keyboard)
            os.close(terminal)


@pytest.mark.parametrize(
    ("words", "offered"),
    [("loc", "locate"), ("locate --client twem", "twemproxy"), ("hash --hash jen", "jenkins")],
)
def test_bash_completes(words, offered):
    script = f"""{run(command_path(), "completions", "bash")}
        COMP_WORDS=(shardhash {words}) COMP_CWORD={len(words.split())}
        _shardhash shardhash "${{COMP_WORDS[-1]}}" "${{COMP_WORDS[-2]}}"
        echo "${{COMPREPLY[@]}}"
    """
    assert run("bash", input=script).split() == [offered]
