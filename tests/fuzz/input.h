/* Turns a fuzzer's bytes into arguments, and lends buffers of exactly the size asked for. */
#ifndef FUZZ_INPUT_H
#define FUZZ_INPUT_H

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../../c-examples/common/precision.h"
#include "thinplate.h"

#define REQUIRE(condition) \
  ((condition) ? (void)0   \
               : (fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition), abort()))

/* Whether a call succeeds. A failure must have a message. */
#define WORKS(function, ...) works(function(__VA_ARGS__, &detail))
#define CALL(name, ...) WORKS(TYPED(thinplate_##name), __VA_ARGS__)
#define TYPE(name) TYPED(thinplate_##name)

extern thinplate_detail detail;
bool works(thinplate_status status);

void input_begin(const uint8_t *bytes, size_t count);
bool input_has_more(void);
/* Frees every buffer. */
void input_end(void);

/* From 0 to count - 1; 0 once the bytes run out. */
size_t pick(size_t count);
/* True about once in 32 times, and never once the bytes run out. */
bool rarely(void);
/* From 0 to count - 1, and rarely out of range. */
int32_t choice(int32_t count);
/* Usually as given; rarely zero, negative, tiny, huge or not finite. */
real spoiled(double usual);
/* Usually 1, and otherwise any power of two that a `real` has. */
double magnitude(void);
/* From -1 to 1 in steps of 1/1024, by a generator that `input_reseed` starts from the bytes. */
double noise(void);
void input_reseed(void);

/* Full of garbage, and at an odd address. */
void *bytes_new(size_t count);
real *reals_new(size_t count);
/* Two arguments: a buffer and its length, which is rarely one short. */
#define BYTES(count) bytes_new(count), shortened(count)
size_t shortened(size_t count);

/* Makes the checksums of a stored model or table right, as a forger would. */
void put_checksums(unsigned char *stored, size_t length);

#endif
