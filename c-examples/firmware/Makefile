# make run   builds the firmware for each core, runs it under QEMU and counts the checks
#
# It needs arm-none-eabi-gcc with newlib, riscv64-unknown-elf-gcc with picolibc, QEMU for both, and the
# Rust targets named below. `make run CORES=m4f` needs only what that core does.

CORES = m0 m3 m4f rv32imc
ROOT_BUILD ?= ../build/firmware

ifndef CORE

.PHONY: all run clean
all:
	set -e; for core in $(CORES); do $(MAKE) --no-print-directory CORE=$$core; done

run:
	@set -e; for core in $(CORES); do $(MAKE) --no-print-directory CORE=$$core report; done
	@awk '{ print } /^ok/ { passed++ } /^FAIL/ { failed++ } /^OVER/ { over++ } \
	  END { if (over) print "Budgets not met, which count as neither passed nor failed: " over; \
	    printf "%d passed, %d failed\n", passed, failed; exit failed || !passed }' \
	  $(CORES:%=$(ROOT_BUILD)/%/report.txt)

clean:
	rm -rf $(ROOT_BUILD)

else

ifeq ($(CORE),rv32imc)
NAME = RV32IMC
RUST_TARGET = riscv32imc-unknown-none-elf
CPU = -march=rv32imc -mabi=ilp32 --specs=picolibc.specs
TOOLS ?= riscv64-unknown-elf-
BOARD = virt
QEMU = qemu-system-riscv32 -bios none -cpu rv32,a=false,f=false,d=false
START = riscv
SCRIPT = boards/virt.ld
else
NAME = Cortex-$(CORE)
SCRIPT = boards/mps2.ld
ifeq ($(CORE),m4f)
RUST_TARGET = thumbv7em-none-eabihf
CPU = -mthumb -mcpu=cortex-m4 -mfpu=fpv4-sp-d16 -mfloat-abi=hard
BOARD = mps2-an386
# The other cores check the default settings.
export THINPLATE_SETTINGS ?= minimal
else ifeq ($(CORE),m0)
RUST_TARGET = thumbv6m-none-eabi
CPU = -mthumb -mcpu=cortex-m0 -mfloat-abi=soft
BOARD = microbit
SCRIPT = boards/microbit.ld
else
RUST_TARGET = thumbv7m-none-eabi
CPU = -mthumb -mcpu=cortex-m3 -mfloat-abi=soft
BOARD = mps2-an385
endif
TOOLS ?= arm-none-eabi-
QEMU = qemu-system-arm
START = arm
LIBRARY = --specs=nano.specs
endif

BUILD = $(ROOT_BUILD)/$(CORE)
CARGO_BUILD = $(ROOT_BUILD)/cargo
PROFILE = archive-small
CC = $(TOOLS)gcc
AR = $(TOOLS)ar
OBJCOPY = $(TOOLS)objcopy
CFLAGS = $(CPU) -std=c99 -Os -ffunction-sections -fdata-sections -Wall -Wextra -pedantic -Werror
LINK = $(CC) $(CFLAGS) -nostartfiles $(LIBRARY) -T $(SCRIPT) -Wl,--gc-sections,-z,noexecstack
include ../../make/archive.mk

# A column of the `size` table: 1 is flash, 2 initialised data and 3 zeroed data.
size = $$($(TOOLS)size $(1) | awk 'NR == 2 { print $(2) }')

flash = $(call size,$(BUILD)/$(1),$$1 + $$2)
ram = $(call size,$(BUILD)/$(1),$$2 + $$3)

# The checks learn the sizes of the images below as the addresses of these symbols.
IMAGES = lut_stored
SIZES = lut_flash_bytes=$(call flash,lut_stored.elf) lut_ram_bytes=$(call ram,lut_stored.elf)
ifeq ($(CORE),m0)
SOURCES = main_m0 board check_lut lut_camera lut_stored reference report scene
else
SOURCES = $(filter-out main_m0,$(basename $(wildcard *.c)))
IMAGES += job camera stored lut_made
SIZES += library_flash_bytes=$(call flash,job.elf)-$(call flash,job.o) job_ram_bytes=$(call ram,job.elf) \
  camera_flash_bytes=$(call flash,camera.elf)-$(call flash,job.elf) camera_ram_bytes=$(call ram,camera.o) \
  stored_flash_bytes=$(call flash,stored.elf)-$(call flash,stored.o) made_flash_bytes=$(call flash,lut_made.elf)
endif

.DEFAULT_GOAL = $(BUILD)/firmware.elf
$(BUILD)/firmware.elf: $(SOURCES:%=$(BUILD)/%.o) $(BUILD)/boards/$(START).o $(ARCHIVE) $(IMAGES:%=$(BUILD)/%.elf)
	$(LINK) $(filter-out %.elf,$^) -lm -Wl,--entry=reset -o $@ $$(printf ' -Wl,--defsym=%s' $(SIZES))

# The job without its checks, which use doubles: what a product would link.
$(BUILD)/job.elf: $(BUILD)/job.o $(ARCHIVE) $(SCRIPT)
	$(LINK) $(filter-out %.ld,$^) -Wl,--entry=job_fit,-u,job_stream -o $@

$(BUILD)/camera.elf: $(BUILD)/job.o $(BUILD)/camera.o $(ARCHIVE) $(SCRIPT)
	$(LINK) $(filter-out %.ld,$^) -Wl,--entry=job_fit,-u,job_stream,-u,camera_plan,-u,camera_frame -o $@

$(BUILD)/stored.elf: $(BUILD)/job.o $(BUILD)/stored.o $(ARCHIVE) $(SCRIPT)
	$(LINK) $(filter-out %.ld,$^) -Wl,--entry=stored_open,-u,job_stream -o $@

$(BUILD)/lut_made.elf: $(BUILD)/job.o $(BUILD)/lut_made.o $(BUILD)/lut_camera.o $(ARCHIVE) $(SCRIPT)
	$(LINK) $(filter-out %.ld,$^) -Wl,--entry=lut_open_made,-u,lut_camera_frame -o $@

$(BUILD)/lut_stored.elf: $(BUILD)/lut_stored.o $(BUILD)/lut_camera.o $(ARCHIVE) $(SCRIPT)
	$(LINK) $(filter-out %.ld,$^) -Wl,--entry=lut_open_stored,-u,lut_camera_frame -o $@

# All that reads a table: with integers alone, and then with the query in floats.
INTEGERS = open describe query_fixed $(addprefix sampler_,grey8 rgb8 rgb565 yuv) \
  warp_create warp_ring_rows warp_start warp_next_rows
$(BUILD)/lut_integers.elf $(BUILD)/lut_floats.elf: $(ARCHIVE) $(SCRIPT)
	$(LINK) $< -Wl,--entry=thinplate_lut_open $(INTEGERS:%=-u thinplate_lut_%) \
	  $(if $(findstring floats,$@),-u thinplate_lut_query_f32 -u thinplate_lut_query_f64) -o $@

# Every function of the library must link, not only those that the job calls. They outgrow the micro:bit.
$(BUILD)/whole.elf: private SCRIPT := $(subst microbit,mps2,$(SCRIPT))
$(BUILD)/whole.elf: $(ARCHIVE) $(SCRIPT)
	$(LINK) -Wl,--no-gc-sections,--entry=thinplate_version,--whole-archive $< -Wl,--no-whole-archive -o $@
	sh ../../tests/platforms/symbols.sh $(TOOLS)nm $<

$(BUILD)/%.o: %.c $(wildcard *.h) ../../include/thinplate.h
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) -I../../include -c $< -o $@

.PHONY: report
report: $(BUILD)/firmware.elf $(BUILD)/whole.elf $(BUILD)/lut_integers.elf $(BUILD)/lut_floats.elf
	@{ echo "$(NAME) on $(BOARD)"; \
	  timeout 300 $(QEMU) -M $(BOARD) -nographic -semihosting -icount shift=0 -kernel $< </dev/null 2>&1 \
	    || echo "FAIL  the firmware exits with success"; \
	  TOOLS=$(TOOLS) sh inspect.sh $(BUILD) || echo "FAIL  the images can be inspected"; \
	} >$(BUILD)/report.txt

endif
