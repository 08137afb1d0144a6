/* What puts a handle's answers in doubt can be read from C. */
#include "check.h"

int main(void) {
    shardhash_st *known = shardhash_create_for_client("twemproxy");
    shardhash_st *newer = shardhash_create_for_client("twemproxy@99.1");
    CHECK(known && newer);
    add_servers(known, 3);
    add_servers(newer, 3);
    CHECK(strcmp(shardhash_warnings(known), "") == 0);
    CHECK(shardhash_server_add(known, "$HOST", 11211) == SHARDHASH_SUCCESS);
    CHECK(strstr(shardhash_warnings(known), "[odd_host]"));
    CHECK(strstr(shardhash_warnings(newer), "twemproxy 99.1 is newer than any release"));
    for (unsigned n = 0; n < 100; n++) CHECK(index_of(known, n) == index_of(newer, n));

    OK(shardhash_behavior_set_by_name(newer, "distribution", "random"));
    const char *both = shardhash_warnings(newer);
    CHECK(strstr(both, " [unknown_release]\nThe random distribution "));
    CHECK(strstr(both, ". [random]\n"));

    CHECK(!shardhash_warnings(NULL) && strstr(shardhash_last_error_message(), "NULL"));
    CHECK(!shardhash_create_for_client("twemproxy@0.1"));
    shardhash_free(known);
    shardhash_free(newer);
    return 0;
}
