/* NGENIC's first-order displacements and velocities. */
#include "gadgetconfig.h"

#include <gsl/gsl_errno.h>

#include "shared.h"

namespace supereasy {

double growth_rate(double k) { return pse_table_growth_rate(run.table, k / run.Mpc_h); }

#ifdef NGENIC
static pse_lattice *lattice;

/* NGENIC prints sigma(R) to a tolerance that rounding does not allow if the spectrum has a cut-off,
 * and GSL would abort. No result depends on it. adopt_particles ends this. */
static void overlook_rounding(const char *reason, const char *file, int, int code) {
  if (code != GSL_EROUND)
    stop("GSL failed in %s, while NGENIC made the initial conditions: %s", file, reason);
}

void prepare_lattice() {
  gsl_set_error_handler(overlook_rounding);
  if (NGENIC % 2)
    stop("NGENIC cannot draw the modes of %d particles a side, an odd number: start from the file "
         "of `pysupereasy make-ics`",
         (int)(NGENIC));
  double a = table_value("lattice_a");
  pse_error error;
  pse_lattice_free(lattice);
  require(pse_lattice_create(&lattice, pse_table_response(run.table), All.BoxSize * run.Mpc_h,
                             NGENIC, table_value("a_start"), a, &error),
          error, "the lattice correction");
  if (a == 0)
    return;
  if (table_value("schedule_times") > 0)
    pse_lattice_set_mesh(lattice, PMGRID);
  bool fits = All.SphereMode == 1 && All.NSample <= NGENIC;
#if defined(CREATE_GRID) && !defined(GENERATE_GAS_IN_ICS)
  fits = fits && All.GridSize == NGENIC;
#else
  fits = false;
#endif
  if (!fits)
    stop("the lattice correction needs CREATE_GRID, no gas, SphereMode 1, and NSample <= GridSize "
         "= NGENIC; else run make-params with lattice_correction = false");
  if (run.rank == 0)
    printf("SUPEREASY: the lattice correction is exact at z = %.4g\n", 1 / a - 1);
}

template <typename Real>
static void shape(Real *modes, Real *rates, int axis, const transform_part &part) {
  const int side = NGENIC, depth = side / 2 + 1;
  const int length = part.along_z ? depth : side, rows_per_y = part.along_z ? side : depth;
  std::vector<double> shift(length), speed(length);
  for (long long row = part.first; row < part.first + part.rows; row++) {
    int first[3] = {0, (int)(row / rows_per_y), 0};
    first[part.along_z ? 0 : 2] = (int)(row % rows_per_y);
    pse_table_start_row(run.table, lattice, first, part.along_z ? 2 : 0, length, axis, shift.data(),
                        speed.data());
    for (int i = 0; i < 2 * length; i++) {
      *rates++ = (Real)(*modes * speed[i / 2]);
      *modes++ *= (Real)shift[i / 2];
    }
  }
}

void shape_modes(float *modes, float *rates, int axis, const transform_part &part) {
  shape(modes, rates, axis, part);
}
void shape_modes(double *modes, double *rates, int axis, const transform_part &part) {
  shape(modes, rates, axis, part);
}
#endif

} // namespace supereasy
