#include "table.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "fail.h"

enum { MAX_LINE = 1 << 20, MAX_FIELDS = 8192 };

typedef struct {
  FILE *file;
  const char *path;
  size_t line;
  char text[MAX_LINE];
  char separator; /* of this line; ' ' stands for any run of blanks */
  char *fields[MAX_FIELDS];
  size_t count;
} reader;

#define REFUSE(in, cause, ...) fail("%s: line %zu: " cause, (in)->path, (in)->line, __VA_ARGS__)

bool parse_number(const char *text, double *number) {
  char *end;
  /* strtod alone would also take hexadecimal, "inf" and "nan". */
  if (text[strspn(text, "0123456789+-.eE")] != '\0') return false;
  *number = strtod(text, &end);
  return end != text && *end == '\0' && isfinite(*number);
}

static bool next_line(reader *in) {
  size_t length = 0;
  int c;
  in->line++;
  while ((c = getc(in->file)) != EOF && c != '\n' && c != '\r') {
    if (c == 0) REFUSE(in, "%s", "a zero byte: the file is UTF-16 or binary; save it as UTF-8");
    if (length + 1 == MAX_LINE) REFUSE(in, "longer than %d bytes", MAX_LINE - 1);
    in->text[length++] = (char)c;
    if (in->line == 1 && length == 3 && memcmp(in->text, "\xEF\xBB\xBF", 3) == 0) length = 0;
  }
  if (ferror(in->file)) fail("%s: %s", in->path, strerror(errno));
  if (c == '\r') {
    int after = getc(in->file);
    if (after != '\n') ungetc(after, in->file);
  }
  in->text[length] = '\0';
  return c != EOF || length > 0;
}

/* The first of `set` that is not inside double quotes, or the end of the text. */
static char *find(char *text, const char *set) {
  for (bool quoted = false; *text && (quoted || !strchr(set, *text)); text++)
    quoted ^= *text == '"';
  return text;
}

static char *trim(char *text) {
  size_t length = strlen(text += strspn(text, " \t"));
  while (length > 0 && strchr(" \t", text[length - 1])) length--;
  text[length] = '\0';
  return text;
}

/* A spreadsheet's failed cell looks like a comment, and its row must not vanish. */
static void drop_comment(reader *in) {
  static const char *const failures[] = {"#N/A",  "#DIV/0!", "#VALUE!", "#REF!",
                                         "#NUM!", "#NAME?",  "#NULL!",  "#####"};
  char *comment = find(in->text, "#");
  for (size_t i = 0; i < sizeof failures / sizeof *failures; i++) {
    bool is_cell = strncmp(comment, failures[i], strlen(failures[i])) == 0;
    if (is_cell && *find(comment, ",;\t") && strpbrk(comment + strlen(failures[i]), "0123456789"))
      REFUSE(in, "'%s' is a spreadsheet error, not a number", failures[i]);
  }
  *comment = '\0';
}

/* One kind of separator rules a line, so that a decimal comma is never taken for one. */
static void split(reader *in) {
  drop_comment(in);
  char *text = trim(in->text);
  in->count = 0;
  if (text[strspn(text, ",; \t")] == '\0') return;
  in->separator = *find(text, ";") ? ';' : *find(text, ",") ? ',' : ' ';
  const char *set = in->separator == ';' ? ";" : in->separator == ',' ? "," : " \t";

  for (bool more = true; more;) {
    char *end = find(text, set), *next = end + 1;
    more = *end != '\0';
    if (more && in->separator == ' ') {
      /* Blanks run together, but a second tab ends an empty field. */
      next = end + strspn(end, " ");
      if (*next == '\t') next += 1 + strspn(next + 1, " ");
    }
    *end = '\0';
    text = trim(text);
    size_t length = strlen(text);
    if (length >= 2 && text[0] == '"' && text[length - 1] == '"') {
      text[length - 1] = '\0';
      text = trim(text + 1);
    }
    if (*text == '\0') REFUSE(in, "field %zu is empty", in->count + 1);
    if (in->count == MAX_FIELDS) REFUSE(in, "more than %d fields", MAX_FIELDS);
    in->fields[in->count++] = text;
    text = next;
  }
}

/* A header holds only names. A damaged first row of data must not pass for one. */
static bool is_header(const reader *in) {
  for (size_t i = 0; i < in->count; i++) {
    const char *field = in->fields[i];
    char *end;
    bool is_name = isalpha((unsigned char)*field) || *field == '_' || !strpbrk(field, "0123456789");
    (void)strtod(field, &end);
    if (!is_name || *end == '\0' || strcmp(field, "NA") == 0) return false;
  }
  return true;
}

/* Columns go by position. With x and y both named, neither can be the one value of a row, and
 * y cannot come first. */
static void check_order(const reader *in, size_t dims) {
  size_t x = in->count, y = in->count;
  for (size_t i = 0; i < in->count; i++) {
    if (strcasecmp(in->fields[i], "x") == 0) x = i;
    if (strcasecmp(in->fields[i], "y") == 0) y = i;
  }
  if (x == in->count || y == in->count) return;
  if (in->count == dims + 1 && (x == dims || y == dims))
    REFUSE(in, "column %zu is named '%s', but the coordinates must come first", dims + 1,
           in->fields[dims]);
  if (y < x && x < dims)
    REFUSE(in, "%s", "column y comes before column x, but columns go by position");
}

static void append_row(const reader *in, table *data) {
  if ((data->rows & (data->rows - 1)) == 0) {
    data->numbers = reallocate(data->numbers, 2 * data->rows + 1, in->count * sizeof(double));
    data->lines = reallocate(data->lines, 2 * data->rows + 1, sizeof(size_t));
  }
  for (size_t i = 0; i < in->count; i++) {
    const char *field = in->fields[i];
    if (parse_number(field, &data->numbers[data->rows * in->count + i])) continue;
    bool is_mixed = strpbrk(field, ", \t") != NULL;
    REFUSE(in, "field %zu, '%.40s', is not a finite number%s", i + 1, field,
           is_mixed ? " (use a decimal point, and one kind of separator)" : "");
  }
  data->lines[data->rows++] = in->line;
}

table table_read(const char *path, size_t max_rows, size_t dims) {
  table data = {.path = path};
  reader *in = reallocate(NULL, 1, sizeof *in);
  in->path = path;
  in->line = 0;
  if (!(in->file = fopen(path, "rb"))) fail("%s: %s", path, strerror(errno));

  size_t shape_line = 0; /* the one that set the number of columns */
  for (bool is_first = true; next_line(in);) {
    split(in);
    if (in->count == 0) continue;
    bool is_names = is_first && is_header(in);
    is_first = false;
    /* Names may hold blanks, so a header that blanks separate does not fix the columns. */
    if (shape_line == 0 && !(is_names && in->separator == ' ')) {
      shape_line = in->line;
      data.columns = in->count;
    }
    if (is_names) {
      check_order(in, dims);
      continue;
    }
    if (in->count != data.columns)
      REFUSE(in, "%zu fields, but line %zu has %zu", in->count, shape_line, data.columns);
    if (data.rows == max_rows) REFUSE(in, "more than %zu rows", max_rows);
    append_row(in, &data);
  }
  fclose(in->file);
  free(in);
  if (data.rows == 0) fail("%s: no rows of numbers", path);
  return data;
}

void table_free(table *data) {
  free(data->numbers);
  free(data->lines);
}

void table_bounds(const table *data, size_t column, double *low, double *high) {
  *low = *high = data->numbers[column];
  for (size_t row = 1; row < data->rows; row++) {
    *low = fmin(*low, data->numbers[row * data->columns + column]);
    *high = fmax(*high, data->numbers[row * data->columns + column]);
  }
}
