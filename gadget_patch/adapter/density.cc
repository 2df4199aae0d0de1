#include "gadgetconfig.h"

#include "density.h"

#include <algorithm>

#include "../data/simparticles.h"

namespace supereasy {

static const size_t ROUND = 1 << 16; /* of a rank's particles, which travel together */

density::density(simparticles &particles, int least_cells, int kept)
    : all(particles), side(least_cells), unit_mass(cold_mass() / pow(All.Supereasy.particles, 3)),
      hot_side((int)table_value("markers")) {
  pse_tile_plan(&layout, kept, kept, 0, run.ranks, run.rank);
  if (!has_hot_particles())
    return;
  double hot = 0;
  for (int i = 0; i < all.NumPart; i++)
    hot += all.P[i].getType() == 2;
  MPI_Allreduce(MPI_IN_PLACE, &hot, 1, MPI_DOUBLE, MPI_SUM, run.communicator);
  hot_side = (int)lround(cbrt(hot));
}

int density::cells_for(matter which) const {
  int lattice = which == COLD ? All.Supereasy.particles : has_hot_particles() ? hot_side : side;
  return pse_measure_cells(side, lattice);
}

bool density::fits(int arrays) const {
  size_t floats = 0;
  for (matter which : {COLD, OWN}) {
    pse_tile tile;
    pse_tile_plan(&tile, cells_for(which), layout.kept, 2, run.ranks, run.rank);
    size_t travelling = 2 * ROUND * sizeof(pse_point) / sizeof(float);
    floats = std::max(floats, tile.grid_floats + std::max(tile.spare_floats, travelling));
  }
  int room = sizeof(float) * (floats + arrays * layout.mode_floats) + (1 << 20) < Mem.FreeBytes;
  MPI_Allreduce(MPI_IN_PLACE, &room, 1, MPI_INT, MPI_MIN, run.communicator);
  return room;
}

size_t density::count(matter which) const {
  return which != COLD && run.markers ? run.held.size() : all.NumPart;
}

/* Masses are over that of a cold particle, and those of markers are their weights. */
bool density::point(matter which, size_t index, pse_point &found) const {
  uint64_t id;
  if (which != COLD && run.markers) {
    const pse_marker &marker = run.held[index];
    std::copy_n(marker.position, 3, found.position);
    found.mass = marker.weight;
    id = marker.id;
  } else {
    particle_data &particle = all.P[index];
    if ((which != COLD) != (has_own() && !run.markers && particle.getType() > 1))
      return false;
    for (int axis = 0; axis < 3; axis++) {
      MyIntPosType place = particle.IntPos[axis];
#ifdef RANDOMIZE_DOMAINCENTER
      place -= all.CurrentShiftVector[axis];
#endif
      found.position[axis] = (uint32_t)(place >> (BITS_FOR_POSITIONS - 32));
    }
    found.mass = (float)(particle.getMass() / unit_mass);
    id = particle.ID.get();
  }
  unsigned char half = 0;
  if (which < OWN)
    pse_measure_halves(hot_side, 1, &id, &half);
  return which >= OWN || half == which;
}

double density::measure(matter which, float *delta) const {
  const tiles mesh(cells_for(which), layout.kept, 2);
  unsigned long long most = count(which);
  MPI_Allreduce(MPI_IN_PLACE, &most, 1, MPI_UNSIGNED_LONG_LONG, MPI_MAX, run.communicator);
  std::vector<size_t> to_each(mesh.buckets);
  double sums[2]; /* of the masses, and of their squares */
  for (int pass = 0; pass < 2; pass++) {
    pooled<float> grid("measured grid", mesh.grid_floats);
    sums[0] = sums[1] = 0;
    for (size_t first = 0; first < most; first += ROUND) {
      pooled<pse_point> points("points", ROUND), sorted("sorted points", ROUND);
      size_t n = 0;
      for (size_t index = first; index < std::min(first + ROUND, count(which)); index++)
        n += point(which, index, points[n]);
      for (size_t i = 0; i < n; i++) {
        sums[0] += points[i].mass;
        sums[1] += (double)points[i].mass * points[i].mass;
      }
      pse_tile_sort(&mesh, n, sizeof(pse_point), 0, points, sorted, to_each.data());
      const routes way(to_each.data(), sizeof(pse_point));
      /* Their number follows the domains, and must not end a run that is near its MaxMemSize. */
      std::vector<pse_point> arrived(way.received());
      way.send(sorted, arrived.data());
      pse_measure_deposit(&mesh, pass, arrived.size(), arrived.data(), grid);
    }
    MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPI_DOUBLE, MPI_SUM, run.communicator);
    if (which != COLD && run.markers) /* the sum of weights that all hot matter would have */
      sums[0] = (which == OWN ? 1 : 0.5) * marker_count() * (All.Supereasy.Omega_m - All.Omega0) /
                pse_markers_Omega(run.markers);
    pooled<float> modes("measured modes", mesh.spare_floats);
    mesh.forward(grid, modes);
    pse_error error;
    require(pse_measure_add(&mesh, pass, sums[0], modes, delta, &error), error, "");
  }
  return sums[1] / (sums[0] * sums[0]);
}

} // namespace supereasy
