/* Uses thinplate beside another Rust library. */
#include <thinplate.h>

bool other_catches_a_panic(void);

int main(void) { return !(thinplate_version() == THINPLATE_VERSION && other_catches_a_panic()); }
