/* The density modes of each kind of matter, for spectra and grids. */
#pragma once

#include "gadgetconfig.h"

#include "tiles.h"

namespace supereasy {

/* OWN is the hot particles or the markers. */
enum matter { FIRST_HALF, SECOND_HALF, OWN, COLD };

class density {
public:
  /* The modes of a mesh of `kept`, measured on one of at least `side`. */
  density(simparticles &particles, int side, int kept);

  bool has_own() const { return hot_side > 0; }
  /* Whether all ranks have room to measure, beside so many arrays of modes. */
  bool fits(int arrays) const;
  /* Adds delta_k to zeros, and returns the shot noise over the volume. */
  double measure(matter which, float *delta) const;

  pse_tile layout;

private:
  int cells_for(matter which) const;
  size_t count(matter which) const;
  bool point(matter which, size_t index, pse_point &found) const;

  simparticles &all;
  const int side;
  const double unit_mass;
  int hot_side;
};

/* Says why there is no result. A run goes on, since its snapshot can give it later. */
void pass_over(const std::string &reason);
void write_grids(simparticles &particles, int number);

} // namespace supereasy
