/* What the hooks in NGENIC call. */
#pragma once

#include "gadgetconfig.h"

namespace supereasy {

struct transform_part;

double growth_rate(double k);
/* Turns the density's modes into those whose Zel'dovich displacement along `axis` is the one to
 * start with, and fills `rates` with those that give its derivative by ln a. */
void shape_modes(float *modes, float *rates, int axis, const transform_part &part);
void shape_modes(double *modes, double *rates, int axis, const transform_part &part);
/* Sets up the lattice correction, or refuses a set-up that it does not fit. */
void prepare_lattice();

} // namespace supereasy
