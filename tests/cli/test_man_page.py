"""The man page, as groff lays it out, against `--help`."""

import re
import subprocess

import pytest

from tests.support import ROOT, command_path, require_program, run
from tests.surface.flags import ENTRY, FLAG


@pytest.fixture(scope="module")
def sections():
    """The page's text by heading."""
    source = run(command_path(), "--generate-man-page")
    # No bold or underlining, and every warning.
    groff = [require_program("groff"), "-man", "-Tutf8", "-P-cbou", "-rLL=100n", "-ww"]
    done = subprocess.run(groff, input=source, capture_output=True, encoding="utf-8", check=True)
    assert done.stderr == ""
    _, *parts = re.split(r"^([A-Z][A-Z ]+)$", done.stdout, flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def words(text):
    return " ".join(text.split())


def test_each_command_has_its_flags_and_examples(sections):
    listed = run(command_path(), "--help").partition("Commands:\n")[2].partition("\n\n")[0]
    names = set(re.findall(r"^  (\w+)", listed, re.M)) - {"help"}
    assert "locate" in names
    assert names == set(re.findall(r"^ {7}(\w+)", sections["COMMANDS"], re.M))
    for name in names:
        section = sections[f"SHARDHASH {name.upper()}"]
        options, examples = run(command_path(), name, "--help").split("Examples:")
        flags = {flag.groups() for flag in map(FLAG.match, ENTRY.findall(options)) if flag}
        assert ("-h", "--help", None) in flags
        assert flags <= {flag.groups() for flag in FLAG.finditer(section)}, name
        assert words(examples) in words(section), name


def test_the_exit_statuses(sections):
    statuses = run(command_path(), "--help").partition("Exit status:")[2]
    assert re.findall(r"^ +(\d) ", statuses, re.M) == ["0", "1", "2", "3"]
    assert words(sections["EXIT STATUS"]) == words(statuses)


def test_each_variable_that_the_command_reads(sections):
    source = "".join(path.read_text() for path in ROOT.glob("crates/*/src/**/*.rs"))
    variables = set(re.findall(r'&str = "(SHARDHASH_\w+)"', source))
    assert "SHARDHASH_PASSWORD" in variables
    assert variables == set(re.findall(r"SHARDHASH_\w+", sections["ENVIRONMENT"]))
