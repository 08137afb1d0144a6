/*
 * Prints the nanoseconds that one vector addition takes when none waits for another, which is the
 * best that the CPU does for any vector instruction.
 *
 *   additions 4|8|16
 *
 * The argument is the vector's 32-bit lanes. The CPU must have such vectors.
 */
#define _POSIX_C_SOURCE 200809L

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

/* More chains than any CPU's vector units times their latency, and few enough for the registers. */
enum { CHAINS = 12, TURNS = 50000, ROUNDS = 301 };

#ifdef __x86_64__
#define VECTOR_REGISTER "+v"
#else
#define VECTOR_REGISTER "+w"
#endif

/* The empty statement makes the compiler do each addition, in a register. */
#define ADD(sum) \
  sum += step;   \
  __asm__ volatile("" : VECTOR_REGISTER(sum))
#define ADD_FOUR(a, b, c, d) ADD(a); ADD(b); ADD(c); ADD(d)
#define ADD_ALL ADD_FOUR(a, b, c, d); ADD_FOUR(e, f, g, h); ADD_FOUR(i, j, k, l)

/* Each adds to every chain four times a turn, so that the loop's own instructions don't count. */
#define DEFINE_ADDITIONS(name, lanes)                                           \
  static void name(void) {                                                      \
    typedef uint32_t vector __attribute__((vector_size(4 * lanes)));            \
    vector step = {1}, a = {0}, b = a, c = a, d = a, e = a, f = a, g = a, h = a; \
    vector i = a, j = a, k = a, l = a;                                          \
    for (int turn = 0; turn < TURNS; turn += 4) {                               \
      ADD_ALL; ADD_ALL; ADD_ALL; ADD_ALL;                                       \
    }                                                                           \
  }

DEFINE_ADDITIONS(in_4_lanes, 4)
#ifdef __x86_64__
__attribute__((target("avx2"))) DEFINE_ADDITIONS(in_8_lanes, 8)
__attribute__((target("avx512f"))) DEFINE_ADDITIONS(in_16_lanes, 16)
#endif

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return (double) time.tv_sec * 1e9 + (double) time.tv_nsec;
}

int main(int count, char **arguments) {
  int lanes = count == 2 ? atoi(arguments[1]) : 0;
  void (*additions)(void) = lanes == 4 ? in_4_lanes : NULL;
#ifdef __x86_64__
  if (lanes == 8) additions = in_8_lanes;
  if (lanes == 16) additions = in_16_lanes;
#endif
  if (!additions) {
    fputs("additions: see the top of additions.c for the argument\n", stderr);
    return 1;
  }
  double least = 0;
  for (int round = 0; round < ROUNDS; round++) {
    double start = now();
    additions();
    double time = now() - start;
    if (least == 0 || time < least) least = time;
  }
  printf("%.5f\n", least / ((double) TURNS * CHAINS));
  return 0;
}
