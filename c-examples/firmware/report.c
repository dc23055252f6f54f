#include "report.h"

#include "board.h"

int failures;

void check(int holds, const char *text) {
  print(holds ? "ok    " : "FAIL  ");
  print(text);
  failures += !holds;
}

void figure(const char *name, uint64_t value, uint32_t limit) {
  if (limit > 0) {
    check(value <= limit, name);
  } else {
    print("      ");
    print(name);
  }
  print(": ");
  print_number((uint32_t)value);
  if (limit > 0) {
    print(", at most ");
    print_number(limit);
  }
  print("\n");
}

void unmet_budget(const char *name, uint64_t value, uint32_t budget, uint32_t ceiling) {
  if (HAS_BUDGETS && value > budget && value <= ceiling) {
    print("OVER  ");
    print(name);
    print(": ");
    print_number((uint32_t)value);
    print(", but the budget is ");
    print_number(budget);
    print("\n");
  } else {
    figure(name, value, HAS_BUDGETS * budget);
  }
}
