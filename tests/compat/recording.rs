//! Reads a file of `vectors`.

use serde_json::Value;
use shardhash::Cluster;

pub struct Recording {
    pub json: Value,
    pub keys: Vec<Vec<u8>>,
}

impl Recording {
    pub fn load(name: &str) -> Self {
        let path = format!(
            "{}/tests/compat/vectors/{name}.json",
            env!("CARGO_MANIFEST_DIR")
        );
        let json: Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
        let keys = texts(&json["keys"]).map(from_hex).collect();
        Self { json, keys }
    }

    /// Asserts that `cluster` gives the recorded indexes, singly and in a batch.
    pub fn assert_placement(&self, cluster: &Cluster, recorded: &Value, what: &str) {
        let index = |key| cluster.index(key).unwrap() as u32;
        let singly: Vec<u32> = self.keys.iter().map(index).collect();
        self.assert_answers(&singly, recorded, what);
        self.assert_answers(&cluster.index_many(&self.keys).unwrap(), recorded, what);
    }

    /// Asserts that there is one answer a key, and that each is the recorded one.
    pub fn assert_answers(&self, ours: &[u32], recorded: &Value, what: &str) {
        let recorded: Vec<u32> = serde_json::from_value(recorded.clone()).unwrap();
        assert_eq!(
            (ours.len(), recorded.len()),
            (self.keys.len(), self.keys.len()),
            "{what}"
        );
        for ((key, ours), recorded) in self.keys.iter().zip(ours).zip(&recorded) {
            let (key, source) = (key.escape_ascii(), &self.json["source"]);
            assert_eq!(
                ours, recorded,
                "key \"{key}\" differs from {source}: {what}"
            );
        }
    }
}

/// The members of a JSON array, which must not be empty.
pub fn items(array: &Value) -> &[Value] {
    let items = array.as_array().unwrap();
    assert!(!items.is_empty());
    items
}

pub fn texts(array: &Value) -> impl Iterator<Item = &str> {
    items(array).iter().map(|text| text.as_str().unwrap())
}

fn from_hex(text: &str) -> Vec<u8> {
    (0..text.len())
        .step_by(2)
        .map(|at| u8::from_str_radix(&text[at..at + 2], 16).unwrap())
        .collect()
}
