# awk -v version=VERSION -f man-page.awk HEADER...: prints shardhash(3), made of the headers' comments.

function escaped(text,    parts, count, at, result) {
    gsub(/\\/, "\\e", text)
    gsub(/-/, "\\-", text)
    gsub(/'/, "\\(aq", text)
    gsub(/"/, "\\(dq", text)
    count = split(text, parts, "`")
    for (at = 1; at <= count; at++) result = result (at % 2 ? parts[at] : "\\fB" parts[at] "\\fR")
    return "\\&" result "\n"
}

function add_to_comment(line) {
    sub(/^ *\/?\*+\/? ?/, "", line)
    sub(/ ?\*\/$/, "", line)
    # A paragraph, one of the rules at the top, or a row of a table.
    if (line == "" || (!is_past_top && line ~ /^[A-Z][a-z]+\. /)) gap = ".sp\n"
    else if (line ~ /^  [A-Z_]+  / || (was_row && line !~ /^ /)) gap = ".br\n"
    was_row = is_past_top && line ~ /^  /
    gsub(/ +/, " ", line)
    sub(/^ /, "", line)
    if (line == "") return
    comment = comment (comment == "" ? "" : gap) escaped(line)
    gap = ""
}

function add_entry(section, declaration) {
    gsub(/ +/, " ", declaration)
    gsub(/struct shardhash|enum shardhash/, "shardhash", declaration)
    sub(/^ /, "", declaration)
    page[section] = page[section] ".TP\n" escaped("`" declaration "`") comment
    comment = ""
}

FNR == 1 { is_past_top = 0 }
is_body { is_body = $0 != "}"; next }
/^ *\/\*/ { is_comment = 1; comment = "" }
is_comment { add_to_comment($0); is_comment = $0 !~ /\*\/$/; next }

/^#ifndef/ && !is_past_top {
    is_past_top = 1
    name = FILENAME
    sub(/.*\//, "", name)
    page["SYNOPSIS"] = page["SYNOPSIS"] (page["SYNOPSIS"] ? ".br\n" : "") escaped("`#include <" name ">`")
    page["DESCRIPTION"] = page["DESCRIPTION"] ".SS <" name ">\n" comment
}
/^#define [A-Z0-9_]+ / {
    while (sub(/\\$/, "") && (getline rest) > 0) $0 = $0 rest
    add_entry("CONSTANTS", $0)
}
/^(#|extern|$)/ { if (is_past_top) comment = ""; next }

/^typedef .*\{$/ { add_entry("TYPES", $3); page["TYPES"] = page["TYPES"] ".RS\n"; is_type = 1; next }
/^\}/ { if (is_type) page["TYPES"] = page["TYPES"] ".RE\n"; is_type = 0; next }
is_type { sub(/[,;]$/, ""); add_entry("TYPES", $0); next }
/^typedef struct/ { add_entry("TYPES", $3); next }

{
    while ($0 !~ /[;{]$/ && (getline rest) > 0) $0 = $0 rest
    is_body = sub(/ \{$/, ";")
    sub(/^static inline /, "")
    # A name that ends with an underscore is the header's own.
    if (/_\(/) next
    add_entry(/^typedef/ ? "TYPES" : /shardhash_attachment_/ ? "INTERNALS" : "FUNCTIONS", $0)
}

END {
    printf ".TH SHARDHASH 3 \"\" \"shardhash %s\"\n.ad l\n.nh\n", version
    print ".SH NAME\nshardhash \\- find the memcached server that holds a key, as the real client does"
    page["SYNOPSIS"] = page["SYNOPSIS"] ".PP\n" escaped("Build with the flags of `pkg-config --cflags --libs shardhash`.")
    count = split("SYNOPSIS DESCRIPTION FUNCTIONS TYPES CONSTANTS INTERNALS", sections, " ")
    for (at = 1; at <= count; at++) printf ".SH %s\n%s", sections[at], page[sections[at]]
    print ".SH SEE ALSO\n.BR shardhash (1),\n.BR libmemcached (3)"
}
