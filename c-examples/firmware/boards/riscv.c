/* QEMU's RISC-V board `virt`, in machine mode. */
#include "../board.h"

/* The instructions for control registers are an extension that the library does not need. */
#define WITH_CSR(code) ".option push\n.option arch, +zicsr\n" code "\n.option pop\n"

void semihost(uint32_t operation, uintptr_t argument) {
  register uint32_t a0 __asm__("a0") = operation;
  register uintptr_t a1 __asm__("a1") = argument;
  /* The host knows the call by these three uncompressed instructions, within one page. */
  __asm__ volatile(
      ".balign 16\n.option push\n.option norvc\nslli x0, x0, 31\nebreak\nsrai x0, x0, 7\n.option "
      "pop"
      : "+r"(a0)
      : "r"(a1)
      : "memory");
}

uint64_t instructions(void) {
  uint32_t high, low, again;
  do {
    __asm__ volatile(WITH_CSR("csrr %0, minstreth\ncsrr %1, minstret\ncsrr %2, minstreth")
                     : "=r"(high), "=r"(low), "=r"(again));
  } while (high != again);
  return (uint64_t)high << 32 | low;
}

__asm__(".section .vectors, \"ax\"\n.globl reset\nreset:\nla sp, stack_top\nla t0, trap\n" WITH_CSR(
    "csrw mtvec, t0") "j start\n.balign 4\ntrap: j on_fault\n.text");
