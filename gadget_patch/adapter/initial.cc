/* NGENIC's first-order displacements and velocities. */
#include "gadgetconfig.h"

#include "shared.h"

namespace supereasy {

static bool velocity_pass;

double growth_rate(double k) { return pse_table_growth_rate(run.table, k / run.Mpc_h); }

/* For velocities NGENIC draws its modes again, from f(k)^2 P(k). */
void set_velocity_pass(bool on) { velocity_pass = on; }
double spectrum_weight(double k) { return velocity_pass ? pow(growth_rate(k), 2) : 1; }

} // namespace supereasy
