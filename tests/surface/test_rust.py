"""A Rust program that was written against a release still compiles."""

import pytest

from tests.support import ROOT
from tests.surface import rust


@pytest.mark.parametrize("features", rust.FEATURE_SETS)
def test_no_released_path_is_removed_or_changed(features):
    lines = rust.released()[features]
    assert "pub struct shardhash::Cluster" in lines
    assert rust.broken(ROOT, features, lines) == {}


def test_each_kind_of_break_is_noticed():
    false = {
        "pub mod shardhash::live",
        "pub struct shardhash::Gone",
        "pub shardhash::ErrorKind::Gone",
        "pub shardhash::Value::Int(i32)",
        "pub shardhash::Diff::moved: f32",
        "pub const shardhash::limits::SERVERS: u32",
        "pub type shardhash::Hash::Err = core::fmt::Error",
        "pub fn shardhash::Cluster::prepare(&self, bool)",
        "pub fn shardhash::Cluster::client(&self) -> &str",
        "pub fn shardhash::Cluster::from_json(&str) -> shardhash::Result<Self>",
        "pub const fn shardhash::Cluster::builder() -> shardhash::ClusterBuilder",
        "impl core::marker::Copy for shardhash::Cluster",
    }
    assert set(rust.broken(ROOT, "none", false | rust.released()["none"])) == false
