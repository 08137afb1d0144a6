PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
CARGO ?= cargo

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml | head -n 1)
SONAME := libshardhash.so.0
VENV := $(CURDIR)/.venv

# Cargo gives libshardhash.so one name whatever its features, so builds that differ in them
# each need a target folder of their own.
LIBRARY_TARGET := target/library
PYTHON_TARGET := target/python
LIBRARY := $(LIBRARY_TARGET)/release

.PHONY: build command library python setup test lint header vectors install
.NOTPARALLEL:

build: command library

# The command, and a library with no soname that links and runs from target/release.
command:
	$(CARGO) build --release --locked --target-dir target

# The C library as it is installed: no command-line or network code, and a soname.
library:
	$(CARGO) rustc --release --locked --lib --no-default-features --target-dir $(LIBRARY_TARGET) -- \
		-C link-arg=-Wl,-soname,$(SONAME) --print native-static-libs="$(CURDIR)/$(LIBRARY)/static-libs"

python: setup
	VIRTUAL_ENV="$(VENV)" "$(VENV)/bin/maturin" develop --release --locked --target-dir $(PYTHON_TARGET)

setup:
	@scripts/setup

test: setup build python lint
	$(CARGO) test --locked
	"$(VENV)/bin/pytest"

lint: setup
	$(CARGO) fmt --all --check
	PYO3_PYTHON="$(VENV)/bin/python" $(CARGO) clippy --locked --workspace --all-targets -- -D warnings
	$(CARGO) clippy --locked --no-default-features -- -D warnings
	"$(VENV)/bin/ruff" check
	"$(VENV)/bin/ruff" format --check
	"$(VENV)/bin/mypy" --strict bindings/python/shardhash

header:
	SHARDHASH_WRITE_HEADER=1 $(CARGO) build

# Asks the real libraries again and rewrites tests/compat/vectors.
vectors: setup
	"$(VENV)/bin/python" -m tests.compat.record

# Libs.private leaves out libgcc_s, which has no static form: the C compiler adds the right unwinder.
install: build
	install -d "$(DESTDIR)$(BINDIR)" "$(DESTDIR)$(INCLUDEDIR)" "$(DESTDIR)$(LIBDIR)/pkgconfig"
	install -m 755 target/release/shardhash "$(DESTDIR)$(BINDIR)"
	install -m 644 include/shardhash.h "$(DESTDIR)$(INCLUDEDIR)"
	install -m 644 $(LIBRARY)/libshardhash.a "$(DESTDIR)$(LIBDIR)"
	install -m 755 $(LIBRARY)/libshardhash.so "$(DESTDIR)$(LIBDIR)/libshardhash.so.$(VERSION)"
	ln -sf libshardhash.so.$(VERSION) "$(DESTDIR)$(LIBDIR)/$(SONAME)"
	ln -sf $(SONAME) "$(DESTDIR)$(LIBDIR)/libshardhash.so"
	sed -e 's|@PREFIX@|$(PREFIX)|' -e 's|@LIBDIR@|$(LIBDIR)|' -e 's|@INCLUDEDIR@|$(INCLUDEDIR)|' \
		-e 's|@VERSION@|$(VERSION)|' -e "s|@PRIVATE@|$$(sed 's/-lgcc_s //' $(LIBRARY)/static-libs)|" \
		scripts/shardhash.pc.in >"$(DESTDIR)$(LIBDIR)/pkgconfig/shardhash.pc"
	chmod 644 "$(DESTDIR)$(LIBDIR)/pkgconfig/shardhash.pc"
