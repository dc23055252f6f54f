#include "plain_mesh.h"

/* It is timed at its best. */
#pragma GCC optimize("O2")

enum { CELL = 16, COLUMNS = WIDTH / CELL + 1, ROWS = HEIGHT / CELL + 1 };

static int32_t mesh[ROWS][COLUMNS][2];
uint16_t plain_source[WIDTH * HEIGHT], plain_row[WIDTH];

void plain_mesh_fill(const thinplate_lut *lut) {
  for (int32_t j = 0; j < ROWS; j++)
    for (int32_t i = 0; i < COLUMNS; i++)
      thinplate_lut_query_fixed(lut, i * CELL << 16, j * CELL << 16, THINPLATE_OUTSIDE_CLAMP,
                                mesh[j][i], 2);
}

#define EACH_PIXEL(type, ...)                                                               \
  for (int row = 0; row < HEIGHT; row++) {                                                  \
    int32_t(*above)[2] = mesh[row / CELL], (*below)[2] = mesh[row / CELL + 1];              \
    type *out = (type *)plain_row;                                                          \
    int32_t x = NODE(0, 0), y = NODE(0, 1);                                                 \
    for (int i = 1; i < COLUMNS; i++) {                                                     \
      const int32_t dx = (NODE(i, 0) - x) / CELL, dy = (NODE(i, 1) - y) / CELL;             \
      for (int k = 0; k < CELL; k++, x += dx, y += dy) {                                    \
        const type *p = (const type *)plain_source + (y >> 16) * WIDTH + (x >> 16);         \
        __VA_ARGS__                                                                         \
      }                                                                                     \
    }                                                                                       \
    __asm__ volatile("" ::: "memory");                                                      \
  }
#define NODE(i, axis) (above[i][axis] + (below[i][axis] - above[i][axis]) * (row % CELL) / CELL)

void plain_mesh_grey(void) {
  EACH_PIXEL(uint8_t, {
    const int32_t u = x >> 8 & 255, v = y >> 8 & 255;
    const int32_t top = 256 * p[0] + (p[1] - p[0]) * u,
                  bottom = 256 * p[WIDTH] + (p[WIDTH + 1] - p[WIDTH]) * u;
    *out++ = (uint8_t)((256 * top + (bottom - top) * v + 32768) >> 16);
  })
}

/* The three colours share a word, which leaves 5 bits for a fraction. */
#define SPREAD(word) (((word) | (uint32_t)(word) << 16) & 0x07E0F81Fu)
#define MIX(a, b, t) (((a) * (32 - (t)) + (b) * (t)) >> 5 & 0x07E0F81Fu)

void plain_mesh_565(void) {
  EACH_PIXEL(uint16_t, {
    const uint32_t u = x >> 11 & 31, v = y >> 11 & 31;
    const uint32_t mixed = MIX(MIX(SPREAD(p[0]), SPREAD(p[1]), u),
                               MIX(SPREAD(p[WIDTH]), SPREAD(p[WIDTH + 1]), u), v);
    *out++ = (uint16_t)(mixed | mixed >> 16);
  })
}
