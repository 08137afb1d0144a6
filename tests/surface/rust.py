"""The Rust crate's paths and signatures, under each set of features.

cargo-public-api lists them at a release. It doesn't follow a re-export into another crate, so the
check is the compiler's: each recorded line becomes a line of a program that depends on the crate.
"""

import json
import os
import re
import shutil
import subprocess
from collections import defaultdict
from pathlib import Path

from tests.support import require_program, run

RECORD = Path(__file__).with_name("released") / "rust.txt"
# Each is one feature with those that it implies. The default features add no path to `cli`'s.
FEATURE_SETS = ["none", "json", "config", "live", "capi", "cli"]

MANIFEST = """
[package]
name = "released-paths"
edition = "2024"

[workspace]

[dependencies]
shardhash = {{ path = "{checkout}", default-features = false, features = {features} }}
serde = {{ version = "1", optional = true }}

[features]
default = {own}
"""
TRAIT_OF = {"Err": "std::str::FromStr", "Target": "std::ops::Deref"}
# A trait that a type lacks is no promise, and programs on stable Rust can't name the others.
NO_PROMISE = re.compile(r"^impl.* (!|core::marker::(Freeze|UnsafeUnpin|StructuralPartialEq) )")


def released() -> dict[str, set[str]]:
    """The recorded lines of each feature set. A heading names the sets that have those below it."""
    lines, sets = defaultdict(set), []
    for line in RECORD.read_text().splitlines():
        if line.startswith("## "):
            sets = line.split()[1:]
        for features in sets if line and not line.startswith("## ") else ():
            lines[features].add(line)
    return lines


def write(lines: dict[str, set[str]]) -> None:
    sections = defaultdict(list)
    for line in sorted(set().union(*lines.values())):
        sections[" ".join(name for name in FEATURE_SETS if line in lines[name])].append(line)
    texts = ["\n".join([f"## {sets}", *found, ""]) for sets, found in sorted(sections.items())]
    RECORD.write_text("\n".join(texts))


def promises(listing: str) -> set[str]:
    """The lines of cargo-public-api that say something new: a trait's methods come with it."""
    kept, in_trait = set(), False
    # It leaves the colon out of `Item: Bound`.
    for line in re.sub(r"\b(Item|IntoIter)(?=core::|')", r"\1: ", listing).splitlines():
        if line.startswith("impl"):
            in_trait = " for " in line
            if in_trait and not NO_PROMISE.match(line):
                kept.add(line)
        elif not (in_trait and re.match(r"pub fn (\w+::)+[A-Z]", line)):
            kept.add(line)
    return kept


def listed(checkout: Path) -> dict[str, set[str]]:
    """The inner crates' lines, by the facade's paths, where the compiler bears them out."""

    def listing(package: str) -> str:
        flags = ["--package", package, "--all-features", "--omit", "blanket-impls"]
        return run("cargo", "public-api", *flags, cwd=checkout, timeout=1800)

    facade = listing("shardhash")
    exports = {path.split("::")[-1]: path for path in re.findall(r"pub use (\S+)", facade)}
    inner = "".join(listing(f"shardhash-{crate.name}") for crate in checkout.glob("crates/*"))
    item = r"\bshardhash_\w+::(?:[a-z_0-9]+::)*(\w+)"
    inner = re.sub(item, lambda found: exports.get(found[1], found[0]), inner)
    # A private module would pass for the function of the same name.
    lines = promises(facade + re.sub(r"(?m)^pub mod .*", "", inner))
    lines = {line for line in lines if not re.search(r"\bshardhash_|^pub use ", line)}
    return {name: lines - set(broken(checkout, name, lines)) for name in FEATURE_SETS}


def broken(checkout: Path, features: str, lines: set[str]) -> dict[str, str]:
    """Those of `lines` that no longer compile, each with the compiler's reason."""
    folder = checkout / "target/surface" / features
    (folder / "src").mkdir(parents=True, exist_ok=True)
    on = features != "none"
    manifest = {"features": [features] * on, "own": ["dep:serde"] * on}
    (folder / "Cargo.toml").write_text(MANIFEST.format(checkout=checkout, **manifest))
    shutil.copy(checkout / "Cargo.lock", folder)
    check = [require_program("cargo"), "check", "--message-format=json"]
    env = os.environ | {"CARGO_TARGET_DIR": str(folder.parent)}
    found = {}
    # The compiler checks no type while a name is unknown.
    while True:
        left = sorted(lines - set(found))
        program = (f"mod m{at} {{ {as_code(line)} }}\n" for at, line in enumerate(left))
        _update(folder / "src/lib.rs", "#![allow(warnings)]\n" + "".join(program))
        done = subprocess.run(check, cwd=folder, env=env, capture_output=True, text=True)
        if done.returncode == 0:
            return found
        messages = [json.loads(line) for line in done.stdout.splitlines()]
        errors = {
            left[span["line_start"] - 2]: each["message"]["message"]
            for each in messages
            if each["reason"] == "compiler-message" and each["target"]["name"] == "released_paths"
            for span in each["message"]["spans"]
            if span["is_primary"]
        }
        assert errors, done.stderr
        found |= errors


def _update(path: Path, text: str) -> None:
    """Leaves a file that has the text alone, so that cargo needn't check it again."""
    if not path.exists() or path.read_text() != text:
        path.write_text(text)


def as_code(line: str) -> str:
    """Rust that compiles only while the line is true."""
    # The tool names the private modules where the standard library defines its items.
    line = re.sub(r"\b(?:core|alloc|std)::(\w+)::(?:[a-z_]+::)*(?=[A-Z])", r"std::\1::", line)
    line = line.replace("serde_core::", "serde::").removeprefix("#[non_exhaustive] ")
    if found := re.fullmatch(r"impl(?:<(.*?)>)? (\S+) for (.*)", line):
        generics, bound, kind = found.groups()
        generics = "" if generics in (None, "'a") else generics + " + 'a"
        bound = bound.replace("&", "&'a ")
        return f"fn f<'a, {generics}>(x: {kind}) -> impl {bound} {{ x }}"
    if found := re.fullmatch(r"pub ((?:const )?fn) (.*?)::(\w+)(?:<(.*?)>)?\((.*)", line):
        return _call(*found.groups(default=""))
    if found := re.fullmatch(r"pub const (\S+): (.*)", line):
        path = re.sub("<.*>", "", found[1])
        return f"const _: {found[2].replace('Self', path.rpartition('::')[0])} = {path};"
    if found := re.fullmatch(r"pub type (\S+)::(Err|Target) = (.*)", line):
        own = f"<{found[1]} as {TRAIT_OF[found[2]]}>::{found[2]}"
        return f"fn f(x: *const {own}) -> *const {found[3]} {{ x }}"
    if found := re.match(r"pub (?:mod|struct|enum|trait|type) ([\w:]+)", line):
        return f"use {found[1]} as _;"
    if found := re.fullmatch(r"pub (\S+)::(\w+): (.*)", line):
        kind = found[3].replace("Self", found[1])
        return f"fn f<'a>(x: &'a {found[1]}) -> *const {kind} {{ &raw const x.{found[2]} }}"
    if found := re.fullmatch(r"pub ([\w:]+)(?:\((.*))?", line):
        parameters, arguments, _ = _parameters(found[2] or ")")
        return f"fn f<'a>({parameters}) {{ {found[1]}{f'({arguments})' * bool(found[2])}; }}"
    raise ValueError(f"teach as_code this kind of line: {line}")


def _call(keyword: str, owner: str, name: str, generics: str, rest: str) -> str:
    borrows_self = re.match(r"&(mut )?self", rest)
    rest = re.sub(r"^(&?)((?:mut )?)self", lambda m: m[1] + "'s " * len(m[1]) + m[2] + "Self", rest)
    parameters, arguments, result = _parameters(re.sub(r"\bSelf\b", owner, rest))
    if borrows_self:
        result = re.sub(r"&(?!')", "&'s ", result).replace("'_", "'s")
    call = f"{owner.partition('<')[0]}::{name}({arguments})"
    return f"{keyword} f<'a, 's, {generics}>({parameters}){result} {{ {call} }}"


def _parameters(text: str) -> tuple[str, str, str]:
    """From `A, B) rest`: `a0: A, a1: B`, then `a0, a1`, and the rest."""
    kinds, depth, start = [], 0, 0
    for at, mark in enumerate(text.replace("->", "--")):
        depth += (mark in "(<[") - (mark in ")>]")
        if depth < 0 or (depth == 0 and mark == ","):
            kinds += text[start:at].split(maxsplit=0)
            start = at + 1
        if depth < 0:
            break
    names = [f"a{number}" for number in range(len(kinds))]
    declared = (f"{name}: {kind}" for name, kind in zip(names, kinds, strict=True))
    return ", ".join(declared), ", ".join(names), text[start:]
