/* What the box's loops share: vectors, and the layout and transforms of the force mesh. */
#ifndef SUPEREASY_PLANES_H
#define SUPEREASY_PLANES_H

#include <math.h>

#include "box.h"

#define INLINE static inline __attribute__((always_inline))

/* A portable x86-64 build carries a second copy of these for processors with AVX and FMA. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && !defined(__FMA__) &&       \
    !defined(PSE_NO_DISPATCH)
#define CLONED __attribute__((target_clones("fma", "default")))
#else
#define CLONED
#endif

typedef double two __attribute__((vector_size(16), aligned(8), may_alias));
typedef float four __attribute__((vector_size(16), aligned(4), may_alias));
typedef float eight __attribute__((vector_size(32), aligned(4), may_alias));

#ifdef __clang__
#define SHUFFLE4 __builtin_shufflevector
#define SHUFFLE8 __builtin_shufflevector
#else
typedef int four_lanes __attribute__((vector_size(16)));
typedef int eight_lanes __attribute__((vector_size(32)));
#define SHUFFLE4(a, b, ...) __builtin_shuffle(a, b, (four_lanes){__VA_ARGS__})
#define SHUFFLE8(a, b, ...) __builtin_shuffle(a, b, (eight_lanes){__VA_ARGS__})
#endif

/* The mesh sees a particle as a cloud of radius c, with a density in proportion to (1 - r^2/c^2)^2.
 * Its mass within r, over (r/c)^3, is this polynomial in r^2/c^2, which beyond c exceeds all. */
static const double CLOUD[3] = {35.0 / 8, -21.0 / 4, 15.0 / 8};

/* One point of eight transforms that are done side by side. */
typedef struct {
  eight re, im;
} point;

/* A plane is worked on in bands of rows, which make one point for each z. The potential repeats
 * its first GHOSTS rows and columns after its last, so that the kick never wraps. */
enum { BAND = 16, GHOSTS = 5 };

INLINE size_t padded(int cells) { return ((size_t)cells + BAND - 1) / BAND * BAND; }
INLINE size_t row_floats(int cells) { return padded(cells) + BAND; }
INLINE size_t plane_floats(int cells) { return (padded(cells) + GHOSTS) * row_floats(cells); }

/* A plane's particles are sorted into one bin for each band, and one more for the last row. */
INLINE size_t plane_bins(int cells) { return padded(cells) / BAND + 1; }

INLINE size_t wrap(int node, int cells) {
  return (size_t)(node < 0 ? node + cells : node >= cells ? node - cells : node);
}

INLINE void prefetch_particle(const double *values, size_t p) {
  __builtin_prefetch(values + 3 * p);
  __builtin_prefetch(values + 3 * p + 2);
}

/* One thread's scratch, divided up. */
typedef struct {
  int cells;
  point *line, *spare;
  double (*near)[2][BAND + 1]; /* a band's masses and the row after it, as [z][plane][y] */
  double (*carried)[BAND];     /* what the plane before has left for this one, as [band][z][y] */
  float (*root)[2];            /* exp(-2 pi i j/cells) */
  int *place;                  /* where in `line` the transform leaves each frequency */
} workspace;

workspace pse_box_workspace(int cells, float *scratch);
/* Transforms the band of real numbers in work->line along z, into twice its modes in `rows`. */
void pse_box_transform_band(const workspace *work, float *rows);
/* Transforms the columns of modes in rows that are `stride` floats apart. */
void pse_box_transform_columns(const workspace *work, float *rows, size_t stride, int inverse);

#endif
