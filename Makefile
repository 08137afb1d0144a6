PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
MANDIR ?= $(PREFIX)/share/man
DOCDIR ?= $(PREFIX)/share/doc/shardhash
CARGO ?= cargo
RUSTC ?= $(if $(findstring /,$(CARGO)),$(dir $(firstword $(CARGO))))rustc
# Where `make dist` and `make tarball` put their files.
DIST := dist

# libhashkit.so.2 has the cipher and the hashes of ORIGINAL, by default the system's own, so that
# stored values stay readable and in place. It goes where the loader doesn't look, unless PREFIX or
# LIBDIR is given.
ORIGINAL :=
ORIGINAL_PATH = $(if $(ORIGINAL),"$(ORIGINAL)")
CIPHER ?= $(shell scripts/hashkit-cipher $(ORIGINAL_PATH))
HASHES ?= $(shell scripts/hashkit-hashes $(ORIGINAL_PATH) || echo unknown)
HASHKITDIR ?= $(LIBDIR)$(if $(filter-out file,$(origin PREFIX) $(origin LIBDIR)),,/shardhash)
# Taken only from the command line, never from the environment.
FORCE :=

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml | head -n 1)
SONAME := libshardhash.so.0
VENV := $(CURDIR)/.venv

PYTEST := "$(VENV)/bin/pytest"
# Written in a rule itself, $(MAKE) would have `make -n` run the whole line.
MAKE_EACH = $(MAKE) --keep-going
RELEASE := target/release
HOST = $(shell $(RUSTC) --print host-tuple)

# Every binding asks for the core with the command's features, so that cargo compiles it and its
# dependencies once. The linker then drops what a binding doesn't call.
ONE_CORE := --release --locked --target-dir target --features shardhash/default

.PHONY: hashkit install-hashkit
.PHONY: venv check lint-product lint-fuzz notices dist dist-files source tarball test-reproducible
.PHONY: test-rust test-installs test-warm test-tsan test-arm64 miri fuzz calibrate calibrate-clients
.PHONY: build command library python setup test bench lint header reference vectors surface install
.NOTPARALLEL:

build: command library

# The command, and a library with no soname that links and runs from target/release.
command:
	@test -z "$(CARGO_BUILD_TARGET)" || { echo "make builds only for this machine; unset CARGO_BUILD_TARGET" >&2; exit 2; }
	$(CARGO) build --release --locked --target-dir target

# The C library as it is installed, with a soname and symbol versions. We link it ourselves, since
# rustc gives the linker a version script of its own, and GNU ld takes no second one. The compiler
# names the system libraries that any Rust archive needs, and ours needs no others.
SYMBOLS := bindings/c/symbols.map
LIBRARY := $(RELEASE)/installed
library: $(LIBRARY)/libshardhash.so $(LIBRARY)/libshardhash.a
$(RELEASE)/libshardhash.a: command ;
$(LIBRARY)/libshardhash.so: $(RELEASE)/libshardhash.a $(SYMBOLS) Makefile
	mkdir -p $(LIBRARY)
	$(RUSTC) - --crate-type staticlib --print native-static-libs=$(LIBRARY)/static-libs -o $(LIBRARY)/empty.a </dev/null
	rm $(LIBRARY)/empty.a
	$(CC) -shared -o $@ -Wl,-soname,$(SONAME),--version-script=$(SYMBOLS),--gc-sections,--as-needed \
		-Wl,-z,defs,-z,relro,-z,now,-z,noexecstack $(if $(CARGO_PROFILE_RELEASE_DEBUG),,-Wl,--strip-debug) $(LDFLAGS) \
		$$(sed -n 's/^ *\(shardhash_.*\);/-u \1/p' $(SYMBOLS)) $< $$(cat $(LIBRARY)/static-libs)
$(LIBRARY)/libshardhash.a: $(RELEASE)/libshardhash.a scripts/trim-archive
	mkdir -p $(LIBRARY)
	scripts/trim-archive $< $@

# A function, so that the original is asked for its hashes only once.
define build_hashkit
$(if $(filter-out fnv64 murmur murmur3 hsieh,$1),$(error HASHES is '$1': give any of fnv64, murmur, murmur3 and hsieh))
$(if $(filter murmur3,$1),$(if $(filter murmur,$1),,$(error HASHES has murmur3, which needs murmur too)))
$(CARGO) build $(ONE_CORE) --package shardhash-hashkit --features "$(strip $(filter hsieh,$1) \
	$(if $(filter openssl,$(CIPHER)),openssl-cipher) $(addprefix no-,$(filter-out $1,fnv64 murmur)) \
	$(if $(filter murmur3,$1),,murmur3-as-murmur))"
endef

hashkit:
	@case "$(CIPHER)" in openssl | builtin) ;; \
		*) echo "CIPHER is '$(CIPHER)': give openssl or builtin" >&2; exit 2 ;; esac
	$(call build_hashkit,$(HASHES))
	$(if $(filter file,$(origin HASHES)),scripts/hashkit-hashes --same $(RELEASE)/libhashkit.so $(ORIGINAL_PATH))

python: venv
	VIRTUAL_ENV="$(VENV)" "$(VENV)/bin/maturin" develop $(ONE_CORE)

setup:
	@scripts/setup

venv:
	@scripts/setup --only-venv

# One more than the cores, since many tests wait for a client or a server.
WORKERS ?= $(shell expr $$(nproc) + 1)
IN_WORKERS = --numprocesses=$(WORKERS) --dist=loadfile

# It installs no system package. The few of these tests that ask a peer skip where it is missing.
QUICK_TESTS := bindings/python/tests tests/cli tests/config tests/stored tests/surface \
	tests/docs/test_links.py tests/docs/test_reference.py tests/test_build.py tests/test_notices.py tests/test_setup.py
check: command python
	scripts/side-by-side '$(PYTEST) $(IN_WORKERS) $(QUICK_TESTS)' '$(MAKE_EACH) lint-product test-rust'

# The first part has the clients and servers, and alone uses target/release. The others compile.
test: setup build hashkit python
	scripts/side-by-side '$(PYTEST) $(IN_WORKERS) --ignore tests/installs' \
		'$(MAKE_EACH) lint test-rust' '$(MAKE_EACH) test-installs'

test-rust:
	$(CARGO) test --locked --features header

test-installs: setup
	$(PYTEST) tests/installs

# The Rust tests and the comparisons with Debian's arm64 libraries, under qemu-user.
test-arm64:
	@scripts/setup qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross
	CARGO="$(CARGO)" "$(VENV)/bin/python" -m tests.arm64

# The placement crate's portable code under Miri, which has time only for the tests named small_*.
# It needs a nightly toolchain:
# rustup toolchain install nightly --component miri,rust-src
miri:
	$(CARGO) +nightly miri test --locked --package shardhash-placement --lib small_

# libFuzzer's coverage counters and AddressSanitizer, for which stable Rust needs RUSTC_BOOTSTRAP.
# Naming the target keeps these flags from build scripts. Findings go to fuzz/artifacts.
# With this many counters, libFuzzer's entropic schedule takes longer than the runs that it plans.
FUZZ_SECONDS ?= 300
FUZZ_RUNS ?= -1
FUZZ_TARGETS ?= $(basename $(notdir $(wildcard fuzz/targets/*.rs)))
FUZZ_RUSTFLAGS := --cfg fuzzing -Zsanitizer=address -Cpasses=sancov-module \
	$(addprefix -Cllvm-args=-sanitizer-coverage-,level=3 inline-8bit-counters pc-table)
fuzz: fuzz/Cargo.toml fuzz/Cargo.lock
	@scripts/setup
	RUSTC_BOOTSTRAP=1 RUSTFLAGS="$(FUZZ_RUSTFLAGS)" $(CARGO) build --release --manifest-path fuzz/Cargo.toml \
		--target $(HOST) --target-dir fuzz/target $(addprefix --bin ,$(FUZZ_TARGETS))
	set -e; for target in $(FUZZ_TARGETS); do \
		mkdir -p fuzz/corpus/$$target fuzz/artifacts; \
		case $$target in c_api) input="-max_len=64" ;; *) input="-max_len=1024 -dict=fuzz/words.dict" ;; esac; \
		fuzz/target/$(HOST)/release/$$target fuzz/corpus/$$target $$(find fuzz/seeds -name $$target) \
			$$input -len_control=0 -entropic=0 -timeout=60 -runs=$(FUZZ_RUNS) \
			-max_total_time=$(FUZZ_SECONDS) -artifact_prefix=fuzz/artifacts/$$target- -print_final_stats=1; \
	done

# Committed under its own name, it would stop `cargo install --git`: two packages with binaries.
fuzz/Cargo.toml: fuzz/Cargo.toml.in
	cp $< $@

# The fuzzers run the versions that the product is locked to.
fuzz/Cargo.lock: Cargo.lock
	cp Cargo.lock $@

# Resizes real clusters against a model, with kills. WARM_SEEDS=first..end chooses the seeds.
# Each gives four runs, which spend most of their time waiting.
WARM_SEEDS ?= 0..500
WARM_WORKERS ?= $(shell expr $$(nproc) \* 8)
test-warm: setup command python
	CI=true WARM_SEEDS=$(WARM_SEEDS) $(PYTEST) --numprocesses=$(WARM_WORKERS) tests/live/test_warm_model.py

# Attached clients under ThreadSanitizer, with the library instrumented too. The standard library is
# not, and the sanitizer can't see the fence with which it frees a shared state.
TSAN := target/tsan
TSAN_RUSTFLAGS := -Zsanitizer=thread -Zexternal-clangrt -Cunsafe-allow-abi-mismatch=sanitizer \
	-Cllvm-args=-tsan-instrument-memintrinsics=0
test-tsan: setup
	RUSTC_BOOTSTRAP=1 RUSTFLAGS="$(TSAN_RUSTFLAGS)" $(CARGO) rustc --locked --package shardhash-c \
		--crate-type staticlib --target $(HOST) --target-dir $(TSAN)
	$(CC) -g -fsanitize=thread -Iinclude tests/attach/threads.c $(TSAN)/$(HOST)/debug/libshardhash.a \
		-lmemcached -lm -o $(TSAN)/threads
	echo 'race:drop_slow' >$(TSAN)/suppressions
	TSAN_OPTIONS=suppressions=$(TSAN)/suppressions $(TSAN)/threads

# Runs detect on thousands of simulated clusters. CALIBRATE=first..end chooses their seeds.
calibrate:
	$(CARGO) test --release --locked --package shardhash-detect --lib --target-dir target/calibrate \
		calibration::whole_run -- --ignored --nocapture

# Runs detect and verify on clusters that real clients fill. CALIBRATE=first..end chooses the seeds.
calibrate-clients: setup command python
	"$(VENV)/bin/python" -m tests.calibration $(CALIBRATE)

# SUITES picks some of them: see `.venv/bin/python -m benches --help`.
bench: setup python hashkit
	$(MAKE) install PREFIX="$(CURDIR)/target/bench" DESTDIR=
	"$(VENV)/bin/python" -m benches $(SUITES)

lint: lint-product lint-fuzz

lint-product: venv
	$(CARGO) fmt --all --check
	PYO3_PYTHON="$(VENV)/bin/python" $(CARGO) clippy --locked --workspace --all-targets -- -D warnings
	$(CARGO) clippy --locked --package shardhash --package shardhash-core --no-default-features -- -D warnings
	$(CARGO) clippy --locked --package shardhash --no-default-features --features header -- -D warnings
	RUSTDOCFLAGS="-D warnings" $(CARGO) doc --locked --no-deps
	"$(VENV)/bin/ruff" check
	"$(VENV)/bin/ruff" format --check
	"$(VENV)/bin/mypy" --strict bindings/python/shardhash scripts/notices.py

# One of the fuzzers is compiled against libmemcached's headers.
lint-fuzz: setup fuzz/Cargo.toml fuzz/Cargo.lock
	cd fuzz && $(CARGO) fmt --check && RUSTFLAGS="--cfg fuzzing" $(CARGO) clippy -- -D warnings

header:
	SHARDHASH_WRITE_HEADER=1 $(CARGO) check --package shardhash --no-default-features --features header

notices: venv
	"$(VENV)/bin/python" scripts/notices.py

# Rewrites the manual's parts on each client from the registry.
reference: python
	"$(VENV)/bin/python" -m tests.docs.reference

# Asks the real libraries again and rewrites tests/compat/vectors. tests/stored only gains answers.
vectors: setup
	"$(VENV)/bin/python" -m tests.compat.record
	"$(VENV)/bin/python" -m tests.stored.record

# At a release: adds what is new in the public surface to tests/surface/released.
surface: setup command python
	"$(VENV)/bin/python" -m tests.surface

# $(call configure,NAME,FOLDER) installs scripts/NAME.in, filled in, as LIBDIR/FOLDER/NAME.
# PRIVATE leaves out libgcc_s, which has no static form: the C compiler adds the right unwinder.
configure = sed -e 's|@PREFIX@|$(PREFIX)|' -e 's|@LIBDIR@|$(LIBDIR)|' -e 's|@INCLUDEDIR@|$(INCLUDEDIR)|' \
	-e 's|@VERSION@|$(VERSION)|' -e 's|@SONAME@|$(SONAME)|' \
	-e "s|@PRIVATE@|$$(sed 's/-lgcc_s //' $(LIBRARY)/static-libs)|" \
	scripts/$1.in >"$(DESTDIR)$(LIBDIR)/$2/$1" && chmod 644 "$(DESTDIR)$(LIBDIR)/$2/$1"

install: build
	install -d "$(DESTDIR)$(BINDIR)" "$(DESTDIR)$(INCLUDEDIR)" "$(DESTDIR)$(LIBDIR)/pkgconfig" \
		"$(DESTDIR)$(LIBDIR)/cmake/shardhash" "$(DESTDIR)$(DOCDIR)"
	install -m 755 target/release/shardhash "$(DESTDIR)$(BINDIR)"
	scripts/install-man-pages $(RELEASE)/shardhash $(VERSION) "$(DESTDIR)$(MANDIR)"
	install -m 644 LICENSE-APACHE LICENSE-MIT THIRD-PARTY-NOTICES "$(DESTDIR)$(DOCDIR)"
	install -m 644 include/shardhash.h include/shardhash-attach.h "$(DESTDIR)$(INCLUDEDIR)"
	scripts/install-dropin-headers "$(DESTDIR)$(INCLUDEDIR)"
	install -m 644 $(LIBRARY)/libshardhash.a "$(DESTDIR)$(LIBDIR)"
	install -m 755 $(LIBRARY)/libshardhash.so "$(DESTDIR)$(LIBDIR)/libshardhash.so.$(VERSION)"
	ln -sf libshardhash.so.$(VERSION) "$(DESTDIR)$(LIBDIR)/$(SONAME)"
	ln -sf $(SONAME) "$(DESTDIR)$(LIBDIR)/libshardhash.so"
	$(call configure,shardhash.pc,pkgconfig)
	$(call configure,shardhash-libmemcached.pc,pkgconfig)
	$(call configure,shardhash-config.cmake,cmake/shardhash)
	$(call configure,shardhash-config-version.cmake,cmake/shardhash)

install-hashkit: hashkit
	FORCE="$(FORCE)" scripts/install-hashkit $(RELEASE)/libhashkit.so "$(DESTDIR)$(HASHKITDIR)"

# The date of the files in a release: that of the commit, or outside a repository that of the source.
SOURCE_DATE_EPOCH ?= $(shell git log -1 --format=%ct 2>/dev/null || date -r Cargo.toml +%s)

# What `make install` installs, with paths that hold wherever it is unpacked.
TARBALL = shardhash-$(VERSION)-$(HOST)
STAGE = target/tarball/$(TARBALL)
tarball:
	rm -rf $(STAGE)
	$(MAKE) install PREFIX=/usr/local DESTDIR=$(STAGE)
	sed -i -e 's|^prefix=.*|prefix=$${pcfiledir}/../..|' -e 's|=/usr/local/|=$${prefix}/|' \
		$(STAGE)/usr/local/lib/pkgconfig/*.pc
	mv $(STAGE)/usr/local $(STAGE)/$(TARBALL)
	mkdir -p "$(DIST)"
	tar -czf "$(DIST)/$(TARBALL).tar.gz" --owner=0 --group=0 --numeric-owner --mode=go=rX --sort=name \
		--mtime=@$(SOURCE_DATE_EPOCH) -C $(STAGE) $(TARBALL)

# The committed files. The crate can't be packaged alone, since it depends on those in crates/.
source:
	mkdir -p "$(DIST)"
	git archive --prefix=shardhash-$(VERSION)-source/ --output="$(DIST)/shardhash-$(VERSION)-source.tar.gz" HEAD

dist-files: export SOURCE_DATE_EPOCH := $(SOURCE_DATE_EPOCH)
dist-files:
	@test -z "$$(git status --porcelain)" || { echo "commit the changes that \`git status\` shows first" >&2; exit 2; }
	rm -f "$(DIST)"/shardhash-*
	$(MAKE) source tarball
	"$(VENV)/bin/maturin" sdist --out "$(DIST)"
	"$(VENV)/bin/maturin" build $(ONE_CORE) --interpreter "$(VENV)/bin/python" --out "$(DIST)"

# The files of a release, which the install tests then take in place of building their own.
dist: setup dist-files
	CI=true SHARDHASH_DIST="$(DIST)" $(PYTEST) tests/installs tests/c/test_tarball.py tests/test_notices.py

# Builds the commit again in another folder, with cargo's home at another path, and compares the files.
test-reproducible: venv dist-files
	set -e; again=$$(mktemp -d); trap 'rm -rf "$$again"' EXIT; \
	git clone --quiet . "$$again/checkout"; ln -s "$${CARGO_HOME:-$$HOME/.cargo}" "$$again/cargo"; \
	CARGO_HOME="$$again/cargo" $(MAKE) -C "$$again/checkout" dist-files VENV="$(VENV)" DIST="$$again/dist"; \
	diff --recursive --report-identical-files "$(DIST)" "$$again/dist"
