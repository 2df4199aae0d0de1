/* What the box's loops share: vectors, and the transform of one plane of the force mesh. */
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

typedef float four __attribute__((vector_size(16), aligned(4), may_alias));
typedef float eight __attribute__((vector_size(32), aligned(4), may_alias));

/* One point of eight transforms that are done side by side. */
typedef struct {
  eight re, im;
} point;

/* A row of the mesh holds whole points, and leaves room for MARGIN floats before a real one. */
enum { POINT = 16, MARGIN = 8, GHOSTS = 5 };

INLINE size_t padded(int cells) { return ((size_t)cells + POINT - 1) / POINT * POINT; }
INLINE size_t row_floats(int cells) { return padded(cells) + POINT; }
INLINE size_t plane_floats(int cells) { return ((size_t)cells + GHOSTS) * row_floats(cells); }

INLINE size_t wrap(int node, int cells) {
  return (size_t)(node < 0 ? node + cells : node >= cells ? node - cells : node);
}

/* One thread's scratch, divided up. */
typedef struct {
  int cells;
  point *line, *spare;
  float *half;       /* a plane that is transformed along z alone: [y][n_z][re, im] */
  double *masses[2]; /* two planes, as [z][y] with rows of row_floats numbers */
  float (*root)[2];  /* exp(-2 pi i j/cells) */
  int *place;        /* where in `line` the transform leaves each frequency */
} workspace;

workspace pse_box_workspace(int cells, float *scratch);
/* The transform along z and y of `scale` times a plane of masses, whose padding is zero. */
void pse_box_transform_plane(const workspace *work, const double *masses, double scale,
                             float *plane);

#endif
