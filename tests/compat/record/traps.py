"""Small pylibmc configurations that each show one surprise. Each has a test of its name."""

_USUAL = ["foo", "ob", "café:1", ":1:views.page", "VDEAAAAA", *(f"user:{n}" for n in range(7))]
# These four land elsewhere on 25 servers when each has 40 digests.
KEYS = [key.encode() for key in [*_USUAL, "k27", "k48", "k62", "k118"]]

_FIVE = [f"127.0.1.{n}:11211" for n in range(1, 6)]
_UNEVEN = [f"{server}:{weight}" for weight, server in enumerate(_FIVE, 1)]
_MANY = [f"127.0.2.{n}:11211" for n in range(101)]
_KETAMA = {"ketama": True}
_WEIGHTED = {"ketama_weighted": True}

TRAPS = [
    {"name": name, "servers": servers, "behaviors": behaviors, "then": then}
    for name, servers, behaviors, *then in [
        ("crc_and_modula_as_python_memcached", _FIVE[:3], {"hash": "crc"}),
        ("ketama_alone_keeps_the_default_hash", _FIVE, _KETAMA),
        ("ketama_hash_changes_nothing", _FIVE, {**_KETAMA, "ketama_hash": "md5"}),
        ("hash_set_later_meets_the_old_ring", _FIVE, _KETAMA, {"hash": "md5"}),
        ("a_weight_above_1_turns_weighting_on", _UNEVEN, _KETAMA),
        ("ketama_set_later_ignores_weights", _UNEVEN, {}, _KETAMA),
        ("ketama_weighted_false_turns_ketama_on", _FIVE, {"ketama_weighted": False}),
        ("equal_weights", _FIVE, _WEIGHTED),
        ("a_clone_loses_the_weighting", _FIVE, _WEIGHTED, "clone"),
        ("only_39_digests_at_25_servers", _MANY[:25], _WEIGHTED),
        ("a_ring_of_101_servers_where_debian_aborts", _MANY, _KETAMA),
        ("ketama_to_weighted_where_1_0_16_aborts", _MANY[:40], _KETAMA, _WEIGHTED),
        ("spy_labels", _FIVE, {**_WEIGHTED, "distribution": "consistent ketama spy"}),
        ("crc_keys_on_an_md5_ring_all_land_on_one_server", _FIVE, _WEIGHTED, {"hash": "crc"}),
    ]
]
