# Builds $(ARCHIVE), the static library, in $(BUILD). Include this from any Makefile.
#
# To cross-compile, set RUST_TARGET, and OBJCOPY and AR to that target's.
# PROFILE is archive, archive-small or archive-debug.

THINPLATE_ROOT := $(dir $(lastword $(MAKEFILE_LIST)))..
PROFILE ?= archive
# Naming even the host's target keeps CARGO_BUILD_TARGET, or a Cargo configuration, from choosing another.
ifeq ($(RUST_TARGET),)
override RUST_TARGET := $(shell $${CARGO:-cargo} -vV | sed -n 's/^host: //p')
endif
ifneq ($(words $(BUILD) $(THINPLATE_ROOT)),2)
$(error make cannot use a path with a space, so give BUILD and archive.mk as relative paths without one)
endif
OBJCOPY ?= objcopy
CARGO_BUILD ?= $(BUILD)/cargo
ARCHIVE = $(BUILD)/libthinplate.a
BUILT_ARCHIVE = $(CARGO_BUILD)/$(RUST_TARGET)/$(PROFILE)/libthinplate.a

# Cargo knows what is out of date, so it always runs; it leaves a current archive untouched.
$(BUILT_ARCHIVE): FORCE
	+sh $(THINPLATE_ROOT)/make/cargo.sh rustc --manifest-path $(THINPLATE_ROOT)/Cargo.toml --locked \
	  --lib --crate-type staticlib --no-default-features --features capi,panic-handler \
	  --profile $(PROFILE) --target-dir $(CARGO_BUILD) --target $(RUST_TARGET)

$(ARCHIVE): $(BUILT_ARCHIVE) $(THINPLATE_ROOT)/make/localize.sh
	OBJCOPY="$(OBJCOPY)" AR="$(AR)" sh $(THINPLATE_ROOT)/make/localize.sh $< $@

.PHONY: archive FORCE
archive: $(ARCHIVE)
FORCE:
