/* The inner loops of the built-in PM box. They are not part of the installed library.
 *
 * The mesh's nodes lie at the cells' centres, so that a lattice that starts at the origin does not
 * sit on the kinks of the cloud-in-cell weights. */
#ifndef SUPEREASY_BOX_H
#define SUPEREASY_BOX_H

#include "supereasy.h"

/* BEGIN DECLARATIONS */

/* A number in (0, 1) for each place, as the markers draw theirs. */
void pse_box_uniform(uint64_t seed, unsigned stream, size_t n, const uint64_t *place,
                     double *numbers);

/* Adds the particles by piecewise cubic splines, shifted by `shift` cells along the diagonal, 0 <=
 * shift < 1. Positions are [n][3] in cells, within [0, cells), and particle p has the mass mass[p *
 * mass_stride]. The density is [cells][cells][cells]. */
void pse_box_deposit(int cells, size_t n, const double *position, const double *mass,
                     size_t mass_stride, double shift, double *density);

/* The force. Functions that end in `first` and `last` do that part of the work, without the last.
 * Threads may do parts at once, each with a scratch of its own that starts as zeros. The result
 * does not depend on how the work is divided. */

/* A mesh over a box, whose particles are shifted by 0 <= shift < 1 cells along the diagonal. */
typedef struct {
  int cells;
  double box, shift;
} pse_box_frame;

/* Fewer than 2^32 particles of one type. `order` lists them by bin, and `starts` has the place of
 * each bin in that list, and of its end. */
typedef struct {
  size_t count, mass_stride;
  double *position, *velocity; /* [count][3] */
  const double *mass;
  uint32_t *order, *starts;
  float (*pull)[4]; /* from pse_box_tree_pull, or NULL */
} pse_box_body;

/* The mesh is [cells][rows][row] floats, and a scratch is `scratch` floats. Both are best aligned
 * to 64 bytes. A transform fills the mesh as [x][y][z <= cells/2][re, im]. */
typedef struct {
  size_t rows, row, scratch, bins;
} pse_box_sizes;

pse_box_sizes pse_box_layout(int cells);
/* Adds `factor` times the velocities to the positions, wraps them, and notes their bins. */
void pse_box_drift(const pse_box_frame *frame, const pse_box_body *body, double factor,
                   uint32_t *bin, size_t first, size_t last);
/* Fills `order` and `starts`. The functions below need them for the present positions and frame. */
void pse_box_sort(int cells, const pse_box_body *body, const uint32_t *bin);
/* The mean mass on a node, as [x % 2][y % 2][z % 2], if all planes were like the first two. */
void pse_box_pattern(const pse_box_frame *frame, size_t n_bodies, const pse_box_body *bodies,
                     double *pattern);
/* For planes x: the transform along y and z of scale * (the cloud-in-cell masses - the pattern).
 * That difference is taken in double precision. */
void pse_box_transform_planes(const pse_box_frame *frame, size_t n_bodies,
                              const pse_box_body *bodies, const double *pattern, double scale,
                              float *mesh, float *scratch, int first, int last);
/* For rows y: the transform along x, or its inverse. Neither is normalised. */
void pse_box_transform_across(int cells, int inverse, float *mesh, float *scratch, int first,
                              int last);
/* Sums the power in the bins of pse_mesh_update. */
void pse_box_measure(const pse_mesh *mesh, int cells, const float *transform, double *power);
/* In cells/2 + 1 parts: multiplies by -(W + (g - 1) W_hot)/n2, where W is the product of
 * window[|n|] over the three components of n. Past last_n2, where the mesh's table ends, g is
 * constant. If `own` is given, as [x][y][z] up to cells/2, it stands for W/n2. */
void pse_box_solve(const pse_mesh *mesh, int cells, int last_n2, const double *window,
                   const double *hot_window, const float *own, float *transform, float *scratch,
                   int first, int last);
/* For planes x: the inverse along y and z, which leaves the potential as the kick reads it. */
void pse_box_restore_planes(int cells, float *mesh, float *scratch, int first, int last);
/* For planes x: velocity = keep * velocity - factor * the potential's gradient per cell, which is
 * the cloud-in-cell interpolation of the four-point derivative, less the body's pull. */
void pse_box_kick(const pse_box_frame *frame, const pse_box_body *body, double keep, double factor,
                  const float *mesh, int first, int last);

/* The short range. The box is cut into side^3 blocks, and each block's particles form a tree. */
typedef struct {
  uint32_t count, leaf, node; /* its particles, its first leaf and its root */
} pse_box_block;

/* What a node knows of each of its children, which follow each other from `child` on. */
typedef struct {
  float low[3][8], high[3][8], size2[8], centre[8][4];
  uint32_t child, has_leaves;
} pse_box_node;

/* Particles are numbered through all bodies, and are at position + time * velocity. */
typedef struct {
  int side;
  double box, time, mass_unit; /* a mass times mass_unit is mass/(4 pi mean density block^3) */
  const pse_box_body *bodies;
  pse_box_block *blocks; /* side^3, and one more with the numbers of leaves and nodes */
  float (*points)[4];    /* eight for each leaf, like `who` */
  uint32_t *who;
  pse_box_node *nodes;
} pse_box_tree;

/* A tree is made by these four in turn, for `count` members, or for all particles if that list is
 * NULL. The first works on parts of the members, and the last two on parts of the blocks. Only they
 * need points, who and nodes. */
void pse_box_tree_place(const pse_box_tree *tree, const uint32_t *members, uint32_t *block,
                        float (*placed)[4], size_t first, size_t last);
void pse_box_tree_count(const pse_box_tree *tree, size_t count, const uint32_t *block);
void pse_box_tree_fill(const pse_box_tree *tree, size_t count, const uint32_t *block,
                       const float (*placed)[4], size_t first, size_t last);
void pse_box_tree_grow(const pse_box_tree *tree, size_t first, size_t last);

/* The force of a uniform sphere of radius `core`, less that of a cloud of radius `cut`, which is
 * below one block. A group of particles counts as one if its size over its distance is below
 * `opening`, and it is small beside the cut. */
typedef struct {
  double cut, core, blur, opening;
} pse_box_split;

/* For leaves: the members' pull on each other, as -grad(phi) where laplace(phi) = delta. With a
 * kick of 0 it goes to the bodies' `pull`, followed by the sum of each pull over its distance, with
 * `blur` for the core. Otherwise kick * pull is added to the velocities, such that the particles
 * stay where they are at `time`. Gives the number of pairs that it has computed. */
uint64_t pse_box_tree_pull(const pse_box_tree *tree, const pse_box_split *split, double kick,
                           size_t first, size_t last);
/* For one body within the box, at time 0: each particle's group of friends of friends, as the
 * lowest number in it. `length` is below one block. */
void pse_box_tree_link(const pse_box_tree *tree, double length, uint32_t *group);

/* pse_lattice_solve for all wave vectors with components from 0 to particles/2, as [x][y][z] of
 * the three weights, the rate and the amplitude. With `on_mesh` the force is the box's, on a mesh
 * of twice the particles and averaged over its shifts; else it is Newton's. Green's function is
 * 1/k^2, or `own` as [x][y][z] up to `particles`, with pairs out to `cut`. Lengths are in cells. */
void pse_box_lattice_modes(const pse_lattice *lattice, int particles, int on_mesh, const float *own,
                           double cut, double *modes);

/* END DECLARATIONS */

#endif
