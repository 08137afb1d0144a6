//! What every client built on libmemcached leaves to it.

/// In an `impl Client`: the methods that the [`MemcachedSt`](super::MemcachedSt) in `$field` answers.
macro_rules! delegate_to_memcached_st {
    ($field:tt) => {
        fn advice(&self, servers: &[Server]) -> Vec<$crate::Advice> {
            self.$field.advice(servers, self)
        }

        fn warnings(&self, servers: &[Server]) -> Vec<$crate::Advice> {
            Vec::from_iter(self.$field.randomness(servers, self))
        }

        fn fixes_for(
            &self,
            goal: $crate::client::advice::Goal,
        ) -> Option<Vec<$crate::client::advice::Fix>> {
            Some(self.$field.fixes_for(goal, self))
        }

        fn why_no_server(&self, servers: &[Server]) -> String {
            format!(
                "the bucket map sends the key past the last of {} servers; \
                 add the missing servers or mend the map",
                servers.len()
            )
        }

        fn storage(&self) -> $crate::client::Storage {
            self.$field.storage()
        }

        fn mark(&mut self, _: &Server, _: bool) -> Result<()> {
            self.$field.mark();
            Ok(())
        }

        fn ring_points(&self, server: &Server, count: u32) -> Option<Vec<u32>> {
            self.$field.ring_points(server, count)
        }

        fn compile(&self, pool: $crate::client::Pool) -> shardhash_placement::Placement {
            self.$field.compile(pool)
        }
    };
}

pub(in crate::client::libmemcached) use delegate_to_memcached_st;
