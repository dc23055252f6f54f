/* Shows a picture that `grid` wrote: in colour on a terminal, and otherwise in characters. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/fail.h"

/* A character cell is about twice as high as wide, and shows two samples. */
enum { COLUMNS = 72, MAX_LINES = 24 };

typedef struct {
  FILE *file;
  off_t start;
  double width, height;
} picture;

/* The pixel at fractions of the width and the height. */
static void sample(const picture *image, double x, double y, unsigned char rgb[3]) {
  off_t index = (off_t)(y * image->height) * (off_t)image->width + (off_t)(x * image->width);
  if (fseeko(image->file, image->start + 3 * index, SEEK_SET) != 0 ||
      fread(rgb, 3, 1, image->file) != 1)
    fail("the picture is truncated");
}

int main(int argc, char **argv) {
  if (argc != 2) fail("usage: preview PICTURE.ppm");
  FILE *file = fopen(argv[1], "rb");
  if (!file) fail("%s: %s", argv[1], strerror(errno));
  int width, height, most;
  if (fscanf(file, "P6 %9d %9d %9d", &width, &height, &most) != 3 || width < 1 || height < 1 ||
      most != 255)
    fail("%s: not a picture as `grid` writes them", argv[1]);
  picture image = {file, ftello(file) + 1, width, height};

  double aspect = 2 * image.width / image.height;
  int lines = COLUMNS / aspect < MAX_LINES ? (int)(COLUMNS / aspect) + 1 : MAX_LINES;
  int columns = lines * aspect < COLUMNS ? (int)(lines * aspect) + 1 : COLUMNS;
  int in_colour = isatty(STDOUT_FILENO) && !getenv("NO_COLOR");
  for (int line = 0; line < lines; line++) {
    for (int column = 0; column < columns; column++) {
      unsigned char top[3], bottom[3];
      sample(&image, (column + 0.5) / columns, (line + 0.25) / lines, top);
      sample(&image, (column + 0.5) / columns, (line + 0.75) / lines, bottom);
      if (in_colour)
        printf("\033[38;2;%d;%d;%d;48;2;%d;%d;%dm\xE2\x96\x80", top[0], top[1], top[2], bottom[0],
               bottom[1], bottom[2]);
      else
        putchar(" .:-=+*#%@"[(top[1] + bottom[1]) * 10 / 511]);
    }
    puts(in_colour ? "\033[0m" : "");
  }
  return fclose(file) != 0;
}
