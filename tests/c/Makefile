# Builds and runs the C and C++ tests. `cargo test` calls this. RUN is an optional launcher.

BUILD ?= ../../target/c-tests
include ../../make/archive.mk

FLAGS = -O1 -g -Wall -Wextra -pedantic -Werror -I../../include
INPUTS = $(wildcard *.h ../../include/*.h* ../../include/*/*) $(ARCHIVE)
PROGRAMS = accuracy_f64 accuracy_f32 errors_f64 errors_f32 images_f64 images_f32 large_f64 large_f32 wrappers

.DEFAULT_GOAL = run
.PHONY: run
run: $(PROGRAMS:%=$(BUILD)/%)
	set -e; for program in $^; do $(RUN) $$program; done

$(BUILD)/%_f64: %.c $(INPUTS)
	$(CC) -std=c99 $(FLAGS) $(CFLAGS) $< $(ARCHIVE) -lm -o $@

$(BUILD)/%_f32: %.c $(INPUTS)
	$(CC) -std=c99 $(FLAGS) $(CFLAGS) -DSINGLE $< $(ARCHIVE) -lm -o $@

$(BUILD)/%: %.cpp $(INPUTS)
	$(CXX) -std=c++17 -fno-exceptions $(FLAGS) $(CFLAGS) $< $(ARCHIVE) -o $@
