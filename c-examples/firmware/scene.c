#include "scene.h"

#include <math.h>
#include <stdlib.h>

#include "reference.h"
#include "report.h"

static int is_colour;
static size_t rows_written, pixels_checked;
static double largest_error;

/* Diagonal ridges, whose slope is at most 4 levels a pixel on each axis. */
static int level(int x, int y, int channel) {
  if (!is_colour) return 4 * abs((x + y) % 120 - 60);
  return channel == 1 ? 3 * abs((x + y) % 42 - 21) : 2 * abs((x + y + 4 * channel) % 30 - 15);
}

void scene_begin(int is_565) {
  is_colour = is_565;
  largest_error = rows_written = pixels_checked = 0;
}

void scene_read(size_t row, uint8_t *pixels) {
  for (int x = 0, y = (int)row; x < WIDTH; x++) {
    const int word =
        is_colour ? level(x, y, 0) << 11 | level(x, y, 1) << 5 | level(x, y, 2) : level(x, y, 0);
    *pixels++ = (uint8_t)word;
    if (is_colour) *pixels++ = (uint8_t)(word >> 8);
  }
}

void scene_check(size_t row, const uint8_t *pixels) {
  rows_written += row == rows_written;
  for (int column = (int)row % 29; column < WIDTH; column += 29) {
    double place[CHANNELS];
    reference_at(column, (double)row, place);
    const int x = (int)floor(place[0]), y = (int)floor(place[1]);
    if (x < 0 || y < 0 || x + 1 >= WIDTH || y + 1 >= HEIGHT) continue;
    const int word = is_colour ? pixels[2 * column] | pixels[2 * column + 1] << 8 : pixels[column];
    const int found[] = {is_colour ? word >> 11 : word, word >> 5 & 63, word & 31};
    for (int c = 0; c < (is_colour ? 3 : 1); c++) {
      const double u = place[0] - x, v = place[1] - y;
      const double above = (1 - u) * level(x, y, c) + u * level(x + 1, y, c),
                   below = (1 - u) * level(x, y + 1, c) + u * level(x + 1, y + 1, c);
      largest_error = fmax(largest_error, fabs(found[c] - ((1 - v) * above + v * below)));
    }
    pixels_checked++;
  }
}

void scene_end(thinplate_status status, const char *text) {
  check(status == THINPLATE_OK && rows_written == HEIGHT && pixels_checked > 2000, text);
  figure("hundredths of a level from a double-precision warp", (uint64_t)(100 * largest_error),
         (uint32_t)(50 + 800 * TOLERANCE));
}
