/* What the hooks in NGENIC call. */
#pragma once

#include "gadgetconfig.h"

namespace supereasy {

double growth_rate(double k);
void set_velocity_pass(bool on);
double spectrum_weight(double k);

} // namespace supereasy
