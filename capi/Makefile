# make install    builds both libraries, and installs them with the header and the pkg-config file
# make header     writes include/aifvz.h from the Rust source, with cbindgen

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
PROFILE ?= release
CARGO_TARGET_DIR ?= target

version := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
major := $(firstword $(subst ., ,$(version)))
built := $(CARGO_TARGET_DIR)/$(PROFILE:dev=debug)
lib := $(DESTDIR)$(LIBDIR)

.PHONY: all install header
all: $(built)/libaifvz.a

# With the sources listed, `make && sudo make install` needs no Cargo as root.
$(built)/libaifvz.a: Cargo.toml Cargo.lock build.rs ../Cargo.toml $(shell find src ../src -name '*.rs')
	cargo build --locked --profile $(PROFILE) --target-dir $(CARGO_TARGET_DIR)
	touch $@

install: all
	install -d "$(DESTDIR)$(PREFIX)/include" "$(lib)/pkgconfig"
	install -m 644 include/aifvz.h "$(DESTDIR)$(PREFIX)/include"
	install -m 644 $(built)/libaifvz.a "$(lib)"
	install -m 755 $(built)/libaifvz.so "$(lib)/libaifvz.so.$(version)"
	ln -sf libaifvz.so.$(version) "$(lib)/libaifvz.so.$(major)"
	ln -sf libaifvz.so.$(major) "$(lib)/libaifvz.so"
	sed -e 's|@PREFIX@|$(PREFIX)|' -e 's|@LIBDIR@|$(LIBDIR)|' -e 's|@VERSION@|$(version)|' \
		aifvz.pc.in >"$(lib)/pkgconfig/aifvz.pc"
	chmod 644 "$(lib)/pkgconfig/aifvz.pc"

header:
	cbindgen --quiet --output include/aifvz.h
