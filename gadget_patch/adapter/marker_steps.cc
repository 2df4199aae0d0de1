/* The markers' step. They are no particles of Gadget-4's: they live on a mesh of their own, take
 * the cold matter's modes from its PM call, and give back what they add to the potential. */
#include "gadgetconfig.h"

#include <algorithm>
#include <memory>

#include "slabs.h"

namespace supereasy {

static std::unique_ptr<slabs> mesh;
static field change; /* to the potential, from one hook to the next */

bool has_markers() { return table_value("markers") > 0; }

unsigned long long marker_count() {
  unsigned long long side = (unsigned long long)table_value("markers");
  return side * side * side;
}

void create_markers() {
  pse_error error;
  pse_markers_free(run.markers);
  require(pse_markers_create(&run.markers, run.table, run.mesh, (int)table_value("marker_cells"),
                             &error),
          error, "the markers");
}

void draw_markers() {
  unsigned long long each = marker_count() / run.ranks + 1;
  unsigned long long first = std::min(each * run.rank, marker_count());
  run.held.resize(std::min(each, marker_count() - first));
  pse_markers_draw(run.markers, first, run.held.size(), run.held.data());
}

static void migrate() {
  std::vector<pse_marker> sorted(run.held.size());
  std::vector<size_t> in_plane(mesh->cells), to_each(run.ranks);
  pse_markers_sort(run.markers, sorted.size(), run.held.data(), sorted.data(), in_plane.data());
  for (int plane = 0; plane < mesh->cells; plane++)
    to_each[mesh->holder_of(plane)] += in_plane[plane];
  routes way(to_each, sizeof(pse_marker));
  std::vector<pse_marker>().swap(run.held);
  run.held.resize(way.received());
  way.send(sorted.data(), run.held.data());
}

/* The index on our mesh of one on Gadget-4's, or -1. */
static int shared_index(long long index) {
  const int cells = mesh->cells;
  return 2 * index <= cells             ? (int)index
         : 2 * (PMGRID - index) < cells ? (int)index - PMGRID + cells
                                        : -1;
}

/* Visits the cells of this rank's transform that our mesh has too. All ranks' visits, one after
 * the other, run through our planes: as [x][z] from slabs, and as [z][x] from columns. */
template <typename Visit> static void visit_shared(transform_part part, Visit visit) {
  const int depth = PMGRID / 2 + 1;
  const int length = part.along_z ? depth : PMGRID, rows_per_y = part.along_z ? PMGRID : depth;
  for (long long row = 0; row < part.rows; row++) {
    int y = shared_index((part.first + row) / rows_per_y), other = (part.first + row) % rows_per_y;
    if (y < 0 || (part.along_z ? shared_index(other) < 0 : 2 * other > mesh->cells))
      continue;
    for (int n = 0; n < length; n++)
      if (part.along_z ? 2 * n <= mesh->cells : shared_index(n) >= 0)
        visit(y, 2 * (row * length + n));
  }
}

static std::vector<size_t> modes_for_each(transform_part part) {
  std::vector<size_t> in_plane(mesh->cells), to_each(run.ranks);
  visit_shared(part, [&](int y, long long) { in_plane[y]++; });
  for (int plane = 0; plane < mesh->cells; plane++)
    to_each[mesh->holder_of(plane)] += in_plane[plane];
  return to_each;
}

static void transpose_planes(field &modes, size_t rows, size_t columns) {
  for (size_t start = 0; start < modes.size(); start += 2 * rows * columns) {
    field before(&modes[start], &modes[start] + 2 * rows * columns);
    for (size_t i = 0; i < before.size(); i++)
      modes[start + 2 * (i / 2 % columns * rows + i / 2 / columns) + i % 2] = before[i];
  }
}

double cold_mass() {
  return All.Omega0 * 3 * pow(All.Hubble, 2) / (8 * M_PI * All.G) * pow(All.BoxSize, 3);
}

template <typename Real> static field take_modes(const Real *cells, transform_part part) {
  routes way(modes_for_each(part), 2 * sizeof(float));
  field sent, cold = mesh->new_modes();
  const double mass = cold_mass(); /* in some units of mass, a float could not hold it */
  sent.reserve(2 * way.sent());
  visit_shared(part, [&](int, long long at) {
    sent.push_back((float)(cells[at] / mass));
    sent.push_back((float)(cells[at + 1] / mass));
  });
  way.send(sent.data(), cold.data());
  if (!part.along_z)
    transpose_planes(cold, mesh->cells / 2 + 1, mesh->cells);
  return cold;
}

template <typename Real>
static void step(const Real *cells, transform_part part, const double *shift) {
  if (!mesh)
    mesh.reset(new slabs((int)table_value("marker_cells")));
  const double before = pse_markers_time(run.markers);
  pse_error error;
  require(pse_markers_follow(run.markers, run.mesh, &error), error, "the markers");
  pse_markers_move(run.markers, run.held.size(), run.held.data());
  migrate();

  const pse_slab slab = {mesh->first, mesh->planes, PMGRID, {shift[1], shift[0], shift[2]}};
  const size_t n = run.held.size();
  change = take_modes(cells, part);
  field modes = mesh->new_modes(), grid = mesh->new_grid();
  pse_markers_align(run.markers, &slab, change.data());
  if (before < pse_markers_time(run.markers)) {
    pse_markers_bulk(run.markers, &slab, change.data(), modes.data());
    mesh->backward(modes, grid);
    pse_markers_weigh(run.markers, &slab, grid.data(), n, run.held.data());
  }
  pse_markers_deposit(run.markers, &slab, n, run.held.data(), grid.data());
  mesh->forward(grid, modes);
  pse_markers_solve(run.markers, &slab, change.data(), modes.data());
  mesh->backward(modes, grid);
  pse_markers_kick(run.markers, &slab, grid.data(), n, run.held.data());
}

template <typename Real> static void give_back(Real *cells, transform_part part) {
  if (!part.along_z)
    transpose_planes(change, mesh->cells, mesh->cells / 2 + 1);
  routes way(modes_for_each(part), 2 * sizeof(float));
  field returned(2 * way.sent());
  way.send_back(change.data(), returned.data());
  field().swap(change);
  const double unit = cold_mass() * pow(All.BoxSize / (2 * M_PI), 2);
  const float *next = returned.data();
  visit_shared(part, [&](int, long long at) {
    cells[at] += unit * *next++;
    cells[at + 1] += unit * *next++;
  });
}

void step_markers(const float *cells, transform_part part, const double *shift) {
  step(cells, part, shift);
}
void step_markers(const double *cells, transform_part part, const double *shift) {
  step(cells, part, shift);
}
void add_marker_potential(float *cells, transform_part part) { give_back(cells, part); }
void add_marker_potential(double *cells, transform_part part) { give_back(cells, part); }

} // namespace supereasy
