/* Reading a command line. */
#ifndef EXAMPLE_ARGUMENTS_H
#define EXAMPLE_ARGUMENTS_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
  char **next; /* ends with NULL, as argv does */
  const char *option;
} arguments;

/* Moves past the next word if it is `name`. */
bool take_option(arguments *words, const char *name);

/* A value of the option that was taken last. */
double take_number(arguments *words);
size_t take_count(arguments *words, size_t most);

#endif
