/* A libFuzzer target: a stored lookup table, then calls on it. It is either the input itself, or a
 * forgery with any header, a length to suit it, and the right checksums. */
#include "session.h"

static void put(unsigned char *table, size_t word, int64_t value) {
  for (size_t byte = 0; byte < 4; byte++)
    table[4 * word + byte] = (unsigned char)((uint64_t)value >> 8 * byte);
}

static int64_t any_number(void) {
  const int64_t power = (int64_t)1 << pick(31), size = power - ((int64_t)pick(3) << pick(18));
  return pick(2) ? size : -size;
}

static void forge(void) {
  const bool is_for_warps = pick(4) > 0;
  const int64_t width = (int64_t)1 << pick(3), channels = is_for_warps ? 2 : 1 + (int64_t)pick(5);
  const int64_t point_bits = is_for_warps ? (int64_t)pick(28) : (int64_t)pick(256);
  int64_t shifts[2], low[2], high[2], nodes = 1;
  for (int axis = 0; axis < 2; axis++) {
    shifts[axis] = (is_for_warps ? point_bits + (int64_t)pick(12) + 29 : (int64_t)pick(32)) % 32;
    const int64_t cell = (int64_t)1 << shifts[axis];
    low[axis] = is_for_warps ? -cell * (int64_t)pick(4) / 2 : any_number();
    high[axis] = low[axis] + cell * (int64_t)pick(256) / (1 << pick(8));
    nodes *= (int64_t)(floor((double)high[axis] / (double)cell) -
                       floor((double)low[axis] / (double)cell)) +
             2;
  }
  const size_t bytes = (size_t)(56 + 4 * channels + nodes * channels * width + 3) / 4 * 4;
  unsigned char *table = bytes_new(bytes);
  const size_t style = pick(3);
  input_reseed();
  for (size_t at = 0; at < bytes; at++)
    table[at] = (unsigned char)(style         ? 128 + 127 * noise() / (double)style
                                : noise() < 0 ? 0
                                              : 255);
  const int64_t head[] = {0x544c5054,
                          1,
                          (int64_t)bytes,
                          0,
                          0,
                          0,
                          width | (int64_t)pick(32) << 8 | shifts[0] << 16 | shifts[1] << 24,
                          point_bits | (is_for_warps ? 16 : (int64_t)pick(256)) << 8 | 1 << 16,
                          channels,
                          low[0],
                          low[1],
                          high[0],
                          high[1],
                          0x3f800000};
  for (size_t word = 0; word < 14 + (size_t)channels; word++)
    put(table, word, word < 14 ? head[word] : pick(2) ? any_number() : 0);
  put_checksums(table, bytes);
  table_use(NULL, table, bytes);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t count) {
  const size_t stated = count >= 24 && bytes[0] == 'T' ? bytes[8] + 256u * bytes[9] : 0;
  const size_t length = stated < count ? stated : count;
  input_begin(bytes + length, count - length);
  if (length == 0) {
    forge();
  } else {
    unsigned char *table = memcpy(bytes_new(length), bytes, length);
    if (length >= 24 && !rarely()) put_checksums(table, length);
    table_use(NULL, table, length);
  }
  input_end();
  return 0;
}
