#include "arguments.h"

#include <math.h>
#include <string.h>

#include "fail.h"
#include "table.h"

bool take_option(arguments *words, const char *name) {
  if (strcmp(*words->next, name) != 0) return false;
  words->option = *words->next++;
  return true;
}

double take_number(arguments *words) {
  double number;
  if (!*words->next) fail("%s lacks a value", words->option);
  if (!parse_number(*words->next, &number))
    fail("%s: '%s' is not a finite number", words->option, *words->next);
  words->next++;
  return number;
}

size_t take_count(arguments *words, size_t most) {
  double number = take_number(words);
  if (number < 1 || number > (double)most || number != floor(number))
    fail("%s: '%s' is not a whole number from 1 to %zu", words->option, words->next[-1], most);
  return (size_t)number;
}
