# Builds $(ARCHIVE), the static library, in $(BUILD). Include this from any Makefile.

THINPLATE_ROOT := $(dir $(lastword $(MAKEFILE_LIST)))..
CARGO ?= cargo
ARCHIVE = $(BUILD)/libthinplate.a
BUILT_ARCHIVE = $(BUILD)/cargo/archive/libthinplate.a

# Cargo knows what is out of date, so it always runs; it leaves a current archive untouched.
$(BUILT_ARCHIVE): FORCE
	$(CARGO) rustc --manifest-path $(THINPLATE_ROOT)/Cargo.toml --target-dir $(BUILD)/cargo \
	  --lib --crate-type staticlib --profile archive \
	  --no-default-features --features capi,panic-handler

$(ARCHIVE): $(BUILT_ARCHIVE)
	cp $< $@

.PHONY: FORCE
FORCE:
