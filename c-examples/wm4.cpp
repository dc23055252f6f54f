// Prints the two tables of David Eberly's note "Thin-Plate Splines" through the Wild Magic
// interface.
#include <cstdio>

#include "Wm4IntpThinPlateSpline2.h"

static bool print_table(const char* title, double smooth) {
  const double x[] = {0, 0.5, 1, 0, 0.5, 1, 0, 0.5, 1};
  const double y[] = {0, 0, 0, 0.5, 0.5, 0.5, 1, 1, 1};
  const double f[] = {1, 2, 3, 3, 2, 1, 1, 2, 3};
  const Wm4::IntpThinPlateSpline2d spline(9, x, y, f, smooth);
  if (!spline.IsInitialized()) return false;

  std::printf("%s (smooth parameter is %.1f)\n", title, smooth);
  for (int row = 0; row <= 6; row++)
    for (int column = 0; column <= 6; column++)
      std::printf("%f%c", spline(column / 6.0, row / 6.0), column < 6 ? ' ' : '\n');
  std::printf("\n");
  return true;
}

int main() {
  if (print_table("no smoothing", 0) && print_table("smoothing", 0.1)) return 0;
  std::fputs("error: the fit failed\n", stderr);
  return 1;
}
