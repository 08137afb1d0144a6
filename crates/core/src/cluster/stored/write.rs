//! From a cluster to its stored form.

use super::{ADD, CLONE, DOWN, FORMAT, PUSH, UP, VNODES};
use crate::client::AddMode;
use crate::cluster::change::collect;
use crate::cluster::recipe::Step;
use crate::value::Behaviors;
use crate::{Cluster, Server, Value};

impl Cluster {
    #[doc(hidden)]
    pub fn to_stored(&self) -> Value {
        let mut fields = vec![
            ("format", FORMAT.into()),
            ("client", self.recipe.client.pinned().into()),
            ("char", self.char().to_string().into()),
        ];
        let mut recipe = self.recipe.clone();
        recipe.compact();
        let mut steps = recipe.steps.as_slice();
        let saved = |behaviors: &Behaviors| Value::Map(recipe.client.spec.to_saved(behaviors));
        if let [Step::Set(behaviors), rest @ ..] = steps {
            fields.push(("behaviors", saved(behaviors)));
            steps = rest;
        }
        if let [Step::Add(servers, how), rest @ ..] = steps
            && *how == self.state.client.add_mode()
        {
            fields.push(("servers", self.stored_servers(servers)));
            steps = rest;
        }
        let step = |step: &Step| match step {
            Step::Set(behaviors) => saved(behaviors),
            Step::Add(servers, AddMode::OneByOne) => table([(ADD, self.stored_servers(servers))]),
            Step::Add(servers, AddMode::AsList) => table([(PUSH, self.stored_servers(servers))]),
            Step::Mark(server, down) => {
                let name = if *down { DOWN } else { UP };
                table([(name, self.stored_servers(std::slice::from_ref(server)))])
            }
            Step::Clone => CLONE.into(),
            Step::Reset => unreachable!("only C resets a list, and C stores no cluster"),
        };
        if !steps.is_empty() {
            fields.push(("then", Value::List(steps.iter().map(step).collect())));
        }
        table(fields)
    }

    /// Each server as its address where the client reads that back the same, else as a table.
    fn stored_servers(&self, servers: &[Server]) -> Value {
        let stored = |server: &Server| {
            let (text, weight) = (server.to_string(), server.exact_weight());
            // A table's weight is whole, so a fraction goes as the client takes it, if it does.
            if weight.fract() != 0.0 {
                let pair = vec![
                    server.name().unwrap_or(&text).into(),
                    weight.to_string().into(),
                ];
                if self.state.client.parse_fields(&pair).as_ref() == Ok(server) {
                    return Value::List(pair);
                }
            }
            if self
                .parse_servers([text.trim()])
                .is_ok_and(|read| read == std::slice::from_ref(server))
            {
                return text.into();
            }
            let mut fields = vec![
                ("host", server.host().into()),
                ("port", u32::from(server.port()).into()),
                ("weight", server.weight().into()),
            ];
            fields.extend(server.name().map(|name| ("name", name.into())));
            fields.extend(server.is_udp().then(|| ("udp", true.into())));
            fields.extend((server.vnodes() > 0).then(|| (VNODES, server.vnodes().into())));
            table(fields)
        };
        Value::List(servers.iter().map(stored).collect())
    }
}

fn table(fields: impl IntoIterator<Item = (&'static str, Value)>) -> Value {
    Value::Map(collect(fields))
}
