/* One call of thinplate's, beside functions that Rust's run-time also defines. */
#include <math.h>
#include <string.h>
#include <thinplate.h>

int main(int argc, char **argv) {
  memset(argv[0], 0, (size_t)argc);
  return !(thinplate_version() == THINPLATE_VERSION && sqrt(argc + 3) == 2 && fmod(argc + 4, 3) == 2);
}
