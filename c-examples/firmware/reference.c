#include "reference.h"

#include <math.h>

enum { ORDER = POINTS + 3 };

static const calibration_point *sites;
static double equations[ORDER][ORDER + CHANNELS];

/* A barrel distortion of up to 20 pixels, a slight turn, and half a pixel of measurement noise. */
void calibrate(calibration_point points[POINTS]) {
  uint32_t noise = 1;
  for (int i = 0; i < POINTS; i++) {
    float jitter[4];
    for (int k = 0; k < 4; k++)
      jitter[k] = (float)((noise = noise * 1664525 + 1013904223) >> 16) / 65536 - 0.5f;
    float x = (float)(i % 5 - 2) * 75 + 12 * jitter[0],
          y = (float)(i / 5 - 2) * 55 + 12 * jitter[1];
    float shrink = 1 - 3e-6f * (x * x + y * y);
    points[i] = (calibration_point){160 + x, 120 + y, 160 + shrink * x - 0.02f * y + jitter[2],
                                    120 + shrink * y + 0.02f * x + jitter[3]};
  }
}

/* Each site's kernel, then 1, x and y. */
static double basis(int index, double x, double y) {
  if (index >= POINTS) return index == POINTS ? 1 : index == POINTS + 1 ? x : y;
  double dx = x - sites[index].x, dy = y - sites[index].y, squared = dx * dx + dy * dy;
  return squared > 0 ? squared * log(squared) : 0;
}

void reference_fit(const calibration_point points[POINTS]) {
  sites = points;
  for (int i = 0; i < POINTS; i++) {
    for (int j = 0; j < ORDER; j++)
      equations[i][j] = equations[j][i] = basis(j, points[i].x, points[i].y);
    equations[i][ORDER] = points[i].seen_x;
    equations[i][ORDER + 1] = points[i].seen_y;
  }
  for (int column = 0; column < ORDER; column++) {
    int best = column;
    for (int i = column; i < ORDER; i++)
      if (fabs(equations[i][column]) > fabs(equations[best][column])) best = i;
    double pivot = equations[best][column];
    for (int j = 0; j < ORDER + CHANNELS; j++) {
      double entry = equations[best][j] / pivot;
      equations[best][j] = equations[column][j];
      equations[column][j] = entry;
    }
    for (int i = 0; i < ORDER; i++) {
      double factor = i == column ? 0 : equations[i][column];
      for (int j = 0; j < ORDER + CHANNELS; j++) equations[i][j] -= factor * equations[column][j];
    }
  }
}

void reference_at(double x, double y, double values[CHANNELS]) {
  values[0] = values[1] = 0;
  for (int i = 0; i < ORDER; i++) {
    double term = basis(i, x, y);
    for (int channel = 0; channel < CHANNELS; channel++)
      values[channel] += equations[i][ORDER + channel] * term;
  }
}
