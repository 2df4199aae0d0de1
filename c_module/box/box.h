/* The inner loops of the built-in PM box. They are not part of the installed library.
 *
 * Positions are [n][3] in mesh cells, within [0, cells). The mesh's nodes lie at the cells'
 * centres, so that a lattice that starts at the origin does not sit on the kinks of the
 * cloud-in-cell weights. Transforms have the layout [cells][cells][cells/2 + 1][re, im]. */
#ifndef SUPEREASY_BOX_H
#define SUPEREASY_BOX_H

#include "supereasy.h"

/* BEGIN DECLARATIONS */

/* Adds the particles, shifted by `shift` cells along the diagonal, 0 <= shift < 1. Particle p has
 * the mass mass[p * mass_stride]. */
void pse_box_deposit(int cells, size_t n, const double *position, const double *mass,
                     size_t mass_stride, double shift, double *density);
/* The same by piecewise cubic splines, whose aliases are far weaker. */
void pse_box_deposit_cubic(int cells, size_t n, const double *position, const double *mass,
                           size_t mass_stride, double shift, double *density);
/* Adds -factor times the potential's gradient, per cell, to the momenta. */
void pse_box_kick(int cells, size_t n, const double *position, const double *potential,
                  double shift, double factor, double *momentum);
void pse_box_drift(int cells, size_t n, const double *momentum, double factor, double *position);
/* Sums the power in the bins of pse_mesh_update. */
void pse_box_measure(const pse_mesh *mesh, int cells, const double *transform, double *power);
/* Multiplies by -g/n2, and by window[|n|] for each of the three components of n. Past last_n2,
 * where the mesh's table ends, g is constant. */
void pse_box_potential(const pse_mesh *mesh, int cells, int last_n2, const double *window,
                       double *transform);

/* pse_lattice_solve for all wave vectors with components from 0 to particles/2, as [x][y][z] of
 * the three weights, the rate and the amplitude. With `on_mesh` the force is the box's, on a mesh
 * of twice the particles, without a window and averaged over its shifts; else it is Newton's. */
void pse_box_lattice_modes(const pse_lattice *lattice, int particles, int on_mesh, double *modes);

/* END DECLARATIONS */

#endif
