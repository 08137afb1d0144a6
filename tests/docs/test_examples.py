"""Runs the examples in the manual and in `--help`, but for transcripts, benchmarks and `ssh`."""

import contextlib
import re
import shlex
import subprocess
import sys
from pathlib import Path

from shardhash import Resize
from tests.docs.deployment import Deployment
from tests.docs.manual import BLOCKS, PAGES, commands, each_block
from tests.support import MAKE, RELEASE, ROOT, command_path, compile_c, require_program, run

SHELL = ["bash", "-e", "-o", "pipefail", "-c"]

C_PROGRAM = """
#include <shardhash.h>
#include <stdio.h>
int main(void) {
    shardhash_st *handle = shardhash_create();
    shardhash_server_push(handle, "127.0.1.1,127.0.1.2");
    %s
    return 0;
}
"""
RUST_PROGRAM = "fn main() -> shardhash::Result<()> {\n%s\nOk(())\n}"
CALL_FETCH = "import asyncio\nassert asyncio.run(fetch(b'absent')) is None"


def run_command(command, folder, pem):
    """What a command prints. It must succeed or, with `discover --watch`, print and go on."""
    with contextlib.ExitStack() as running:
        deployment = Deployment(command, folder, pem, running)
        options = {"cwd": folder, "env": deployment.environment, "stdin": subprocess.DEVNULL}
        if not re.search(r"discover .*--watch", command):
            return run(*SHELL, deployment.text, **options)
        words = shlex.split(deployment.text)
        watcher = running.enter_context(subprocess.Popen(words, stdout=subprocess.PIPE, **options))
        running.callback(watcher.kill)
        first = watcher.stdout.readline().decode()
        assert first and watcher.poll() is None
        return first


def scripts(lines):
    """Each command alone, but for those with one journal, which must meet the same servers."""
    together = {}
    for number, line in enumerate(lines):
        journal = re.search(r"--journal (\S+)", line)
        together.setdefault(journal[1] if journal else number, []).append(line)
    return ["\n".join(script) for script in together.values()]


def test_no_block_is_in_a_language_that_nothing_runs():
    run_here = {"sh", "console", "python", "c", "rust", "toml", "json", "nginx"}
    assert {block.language for block in BLOCKS} - {"text"} == run_here


@each_block("sh", but="bench")
def test_a_shell_script(text, tmp_path, pem):
    staged = text.replace("sudo make", f"{shlex.join(MAKE)} DESTDIR={tmp_path}")
    staged = staged.replace("=/usr/local", f"={tmp_path}/usr/local")
    ours = [command for command in commands(staged) if not command.startswith("ssh ")]
    assert all(run_command(script, tmp_path, pem) for script in scripts(ours))


def warm_scripts() -> list[str]:
    return [b.text for b in BLOCKS if b.page == "warm.md" and b.language == "sh"]


def test_giving_up_before_the_switch_removes_every_copy(tmp_path: Path, pem: Path) -> None:
    steps, giving_up = warm_scripts()
    printed = run_command("\n".join([*commands(steps)[:2], giving_up]), tmp_path, pem)
    copied, deleted = re.findall(r"^complete: (?:copied|deleted) ([1-9]\d*)", printed, re.M)
    assert copied == deleted


def test_the_steps_of_a_resize_on_one_deployment(tmp_path, pem):
    steps, _ = warm_scripts()
    printed = run_command(steps, tmp_path, pem)
    moved = re.search(r"would copy ([1-9]\d*) keys", printed)[1]
    assert re.findall(r"^complete: (\w+ \d+)", printed, re.M) == [
        f"copied {moved}",
        "copied 0",
        "removed 0",
        f"deleted {moved}",
    ]


def test_the_benchmark_suites_that_the_manual_names_exist():
    manual = "".join(page.read_text() for page in PAGES)
    named = re.findall(r'(?:SUITES=|-m benches )("[^"]+"|\w[\w-]*(?: [a-z][\w-]*)*)', manual)
    listed = run(sys.executable, "-m", "benches", "--help", cwd=ROOT, env={"COLUMNS": "999"})
    suites = re.search(r"any of (.*);", listed)[1].split(", ")
    assert set(" ".join(named).replace('"', "").split()) == set(suites)


def test_the_examples_in_help(tmp_path, pem):
    listing = run(command_path(), "--help").partition("Commands:")[2].partition("\n\n")[0]
    names = [name for name in re.findall(r"^  (\w+) ", listing, re.M) if name != "help"]
    assert "verify" in names
    lines = []
    for words in [[], *([name] for name in names)]:
        # An example that a narrow terminal wraps can't be pasted.
        text = run(command_path(), *words, "--help", env={"COLUMNS": "80"})
        examples = commands(text.partition("Examples:\n")[2].partition("\n\n")[0])
        assert examples, words
        lines += examples
    for script in scripts(lines):
        run_command(script, tmp_path, pem)


@each_block("python")
def test_python(text, tmp_path, pem):
    with contextlib.ExitStack() as running:
        deployment = Deployment(text, tmp_path, pem, running)
        program = deployment.text + (CALL_FETCH if "def fetch" in text else "")
        run(sys.executable, "-c", program, cwd=tmp_path)


@each_block("c")
def test_c(text, tmp_path, pem):
    flag = "-lmemcached" if "-attach.h" in text else f"-I{ROOT}/include/shardhash-libmemcached"
    with contextlib.ExitStack() as running:
        text = Deployment(text, tmp_path, pem, running).text
        (tmp_path / "example.c").write_text(text if "main(" in text else C_PROGRAM % text)
        assert run(compile_c(tmp_path / "example.c", tmp_path, flag), cwd=tmp_path)


@each_block("rust")
def test_rust(text, tmp_path):
    (tmp_path / "example.rs").write_text(RUST_PROGRAM % text)
    crate = ["--extern", f"shardhash={RELEASE}/libshardhash.rlib", "-L", RELEASE / "deps"]
    rustc = [require_program("rustc"), "--edition=2024", "-Dwarnings", "--out-dir", tmp_path]
    run(*rustc, *crate, tmp_path / "example.rs", cwd=ROOT)
    assert run(tmp_path / "example")


@each_block("toml", "json", "nginx")
def test_a_cluster_file(text, tmp_path):
    (tmp_path / "cluster").write_text(text)
    if text.startswith("stage = "):
        assert Resize.from_file(tmp_path / "cluster").stage in text
        return
    printed = run(command_path(), "locate", "--config", tmp_path / "cluster", "k")
    assert re.fullmatch(r"k\t(cache\d|127\.0\.0\.1):\d+\n", printed)
