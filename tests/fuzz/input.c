#include "input.h"

enum { MAX_BUFFERS = 4096 };

thinplate_detail detail = {.input = ""};
static const uint8_t *next, *end;
static uint32_t state;
static void *buffers[MAX_BUFFERS];
static size_t buffer_count;

bool works(thinplate_status status) {
  REQUIRE(strcmp(thinplate_status_message(status), "unknown status") != 0 &&
          strlen(detail.input) < 32);
  return status == THINPLATE_OK;
}

void input_begin(const uint8_t *bytes, size_t count) {
  next = bytes, end = bytes + count, state = 1;
}

bool input_has_more(void) { return next < end && buffer_count < MAX_BUFFERS / 2; }

void input_end(void) {
  while (buffer_count > 0) free(buffers[--buffer_count]);
}

size_t pick(size_t count) { return next < end ? *next++ % count : 0; }

bool rarely(void) { return pick(32) == 31; }

int32_t choice(int32_t count) {
  return rarely() ? (int32_t)pick(256) - 128 : (int32_t)pick((size_t)count);
}

double magnitude(void) {
  const int most = sizeof(real) == 4 ? 127 : 1023;
  return pick(4) < 3 ? 1 : ldexp(1, ((int)pick(255) - 127) * (pick(2) ? most : 16) / 127);
}

real spoiled(double usual) {
  const double odd[] = {0, -usual, NAN, INFINITY, REAL_MAX, -REAL_MAX, 1 / REAL_MAX / 4};
  double number = rarely() ? odd[pick(sizeof odd / sizeof *odd)] : usual;
  return fabs(number) > REAL_MAX ? (real)INFINITY : (real)number;
}

void input_reseed(void) { state = (uint32_t)pick(256); }

double noise(void) {
  state = state * 1664525 + 1013904223;
  return (double)(state >> 21) / 1024 - 1;
}

static void *keep(size_t count) {
  REQUIRE(buffer_count < MAX_BUFFERS && count < (size_t)1 << 28);
  void *memory = buffers[buffer_count++] = malloc(count);
  REQUIRE(memory);
  /* Valgrind tracks bytes that were never written. */
#ifndef UNWRITTEN
  memset(memory, 0xFF, count);
#endif
  return memory;
}

void *bytes_new(size_t count) { return (char *)keep(count + 1) + 1; }

real *reals_new(size_t count) { return (real *)keep((count + 1) * sizeof(real)) + 1; }

size_t shortened(size_t count) { return count - (count > 0 && rarely()); }

static void put_checksum(unsigned char *target, const unsigned char *bytes, size_t count) {
  uint32_t sum = 0xFFFFFFFF;
  for (size_t bit = 0; bit < 8 * count; bit++)
    sum = sum >> 1 ^ ((sum ^ bytes[bit / 8] >> bit % 8) & 1 ? 0xEDB88320 : 0);
  for (int byte = 0; byte < 4; byte++) target[byte] = (unsigned char)(~sum >> 8 * byte);
}

void put_checksums(unsigned char *stored, size_t length) {
  put_checksum(stored + 16, stored + 24, length - 24);
  put_checksum(stored + 20, stored, 20);
}
