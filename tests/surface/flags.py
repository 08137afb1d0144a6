"""Each subcommand's flags and arguments, as its help lists them."""

import re
from collections.abc import Iterator
from pathlib import Path

from tests.support import run

FLAG = re.compile(r"(?:(-\w), )?(--[\w-]+)( <)?")
# A flag or argument, and its description's further lines.
ENTRY = re.compile(r"^ {2,6}([-<\[].*(?:\n+ {8,}.*)*)", re.M)


def facts(checkout: Path) -> Iterator[str]:
    """What a script can pass."""
    command = checkout / "target/release/shardhash"
    top = run(command, "--help")
    yield from _of_help("shardhash", top)
    listed = top.partition("Commands:\n")[2].partition("\n\n")[0]
    for name in set(re.findall(r"^  (\w+)", listed, re.M)) - {"help"}:
        yield from _of_help(name, run(command, name, "--help"))


def _of_help(name: str, text: str) -> Iterator[str]:
    usage = re.sub(r"\[.*?\]| <\w+>(?= --)", "", re.findall(r"^Usage: .*", text, re.M)[0])
    for position, word in enumerate(re.findall(r"--[\w-]+|<\w+>", usage)):
        yield f"{name} requires {word if word.startswith('-') else f'argument {position}'}"
    entries = [" ".join(entry.split()) for entry in ENTRY.findall(text.split("Examples:")[0])]
    for position, entry in enumerate(e for e in entries if not e.startswith("-")):
        yield f"{name} takes argument {position}"
        if entry.split()[0].endswith("..."):
            yield f"{name} repeats argument {position}"
        for choices in re.findall(r"\[possible values: (.*?)\]", entry):
            yield from (f"{name} takes {c} as argument {position}" for c in choices.split(", "))
    for flag in filter(None, map(FLAG.match, entries)):
        short, long, value = flag.groups()
        yield f"{name} takes {long} {'with a value' if value else 'alone'}"
        if short:
            yield f"{name} takes {short} for {long}"
        # The default of --char is the machine's.
        if long != "--char" and (default := re.search(r"\[default: (\S+)\]", flag.string)):
            yield f"{name} defaults {long} to {default[1]}"
