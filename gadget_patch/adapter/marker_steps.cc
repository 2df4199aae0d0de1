/* The markers' step. They are no particles of Gadget-4's: they live on a mesh of their own, take
 * the cold matter's modes from its PM call, and give back what they add to the potential. */
#include "gadgetconfig.h"

#include <stddef.h>

#include <algorithm>
#include <memory>

#include "tiles.h"

namespace supereasy {

static const tiles *mesh;                     /* never freed, as MPI ends before this would */
static std::unique_ptr<pooled<float>> change; /* to the potential, from one hook to the next */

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
  pooled<pse_marker> sorted("sorted markers", run.held.size());
  std::vector<size_t> to_each(mesh->buckets);
  pse_tile_sort(mesh, run.held.size(), sizeof(pse_marker), offsetof(pse_marker, position),
                run.held.data(), sorted, to_each.data());
  routes way(to_each.data(), sizeof(pse_marker));
  std::vector<pse_marker>().swap(run.held);
  run.held.resize(way.received());
  way.send(sorted, run.held.data());
}

/* The index on our mesh of one on Gadget-4's, or -1; and the other way. */
static int shared_index(long long index) {
  const int cells = mesh->cells;
  return 2 * index <= cells             ? (int)index
         : 2 * (PMGRID - index) < cells ? (int)index - PMGRID + cells
                                        : -1;
}

static int host_index(int index) {
  return 2 * index <= mesh->cells ? index : index - mesh->cells + PMGRID;
}

/* Visits the cells of this rank's transform that our mesh has too, within a span of our x. Each
 * visit is to a run of cells that one rank is to hold. */
template <typename Visit> static void visit_theirs(transform_part part, pse_span x, Visit visit) {
  const int depth = PMGRID / 2 + 1, our_depth = mesh->cells / 2 + 1, *parts = mesh->parts;
  const int length = part.along_z ? depth : PMGRID, rows_per_y = part.along_z ? PMGRID : depth;
  for (long long row = 0; row < part.rows; row++) {
    int y = shared_index((part.first + row) / rows_per_y), other = (part.first + row) % rows_per_y;
    if (y < 0)
      continue;
    const int first_rank = pse_span_holder(mesh->cells, parts[0], y) * parts[1];
    if (part.along_z && shared_index(other) >= x.first && shared_index(other) < x.first + x.count)
      for (int piece = 0; piece < parts[1]; piece++) {
        pse_span z = pse_span_of(our_depth, parts[1], piece);
        visit(first_rank + piece, row * length + z.first, z.count);
      }
    if (!part.along_z && other < our_depth) {
      const int rank = first_rank + pse_span_holder(our_depth, parts[1], other);
      for (int n = x.first; n < x.first + x.count; n++)
        visit(rank, row * length + host_index(n), 1);
    }
  }
}

/* Our modes, in the order in which all ranks' visits, one after the other, come to them. */
template <typename Visit> static void visit_ours(transform_part part, pse_span x, Visit visit) {
  const size_t rows = mesh->modes[0].count, depth = mesh->modes[1].count;
  const size_t inner = part.along_z ? depth : x.count, outer = part.along_z ? x.count : depth;
  for (size_t y = 0, next = 0; y < rows; y++)
    for (size_t i = 0; i < outer; i++)
      for (size_t j = 0; j < inner; j++)
        visit(next++,
              ((x.first + (part.along_z ? i : j)) * rows + y) * depth + (part.along_z ? j : i));
}

/* Modes travel from Gadget-4's cells to ours, or back to be added. Only a few ranks have its long
 * waves, so they go in rounds that keep those ranks' buffers to the size of a tile. */
template <typename Real>
static void trade(Real *cells, transform_part part, bool back, double unit) {
  typedef std::complex<float> pair;
  std::complex<Real> *theirs = reinterpret_cast<std::complex<Real> *>(cells);
  pair *ours = reinterpret_cast<pair *>(&(*change)[0]);
  const int rounds = std::min<int>(ceil(pow((double)(PMGRID) / mesh->cells, 2)), mesh->cells);
  for (int round = 0; round < rounds; round++) {
    const pse_span x = pse_span_of(mesh->cells, rounds, round);
    std::vector<size_t> to_each(run.ranks);
    visit_theirs(part, x, [&](int rank, long long, int count) { to_each[rank] += count; });
    const routes way(to_each.data(), sizeof(pair));
    pooled<pair> sent("long waves", way.sent()), received("own long waves", way.received());
    if (back) {
      visit_ours(part, x, [&](size_t next, size_t at) { received[next] = ours[at]; });
      way.send_back(received, sent);
    }
    std::vector<int> next = way.starts();
    visit_theirs(part, x, [&](int rank, long long at, int count) {
      for (int n = 0; n < count; n++, next[rank]++)
        if (back)
          theirs[at + n] += std::complex<Real>(unit * std::complex<double>(sent[next[rank]]));
        else
          sent[next[rank]] = pair(unit * std::complex<double>(theirs[at + n]));
    });
    if (!back) {
      way.send(sent, received);
      visit_ours(part, x, [&](size_t next, size_t at) { ours[at] = received[next]; });
    }
  }
}

double cold_mass() {
  return All.Omega0 * 3 * pow(All.Hubble, 2) / (8 * M_PI * All.G) * pow(All.BoxSize, 3);
}

template <typename Real>
static void step(const Real *cells, transform_part part, const double *shift) {
  if (!mesh) {
    const int side = (int)table_value("marker_cells");
    mesh = new tiles(side, side, 1);
  }
  const double before = pse_markers_time(run.markers);
  pse_error error;
  require(pse_markers_use_tile(run.markers, mesh, &error), error, "the markers");
  require(pse_markers_follow(run.markers, run.mesh, &error), error, "the markers");
  pse_markers_move(run.markers, run.held.size(), run.held.data());
  migrate();

  const pse_slab host = {0, 0, PMGRID, {shift[0], shift[1], shift[2]}};
  const size_t n = run.held.size();
  change.reset(new pooled<float>("markers' potential", mesh->mode_floats));
  trade(const_cast<Real *>(cells), part, false, 1 / cold_mass());
  pooled<float> modes("markers' modes", mesh->spare_floats),
      grid("markers' grid", mesh->grid_floats);
  pse_markers_align(run.markers, &host, *change);
  if (before < pse_markers_time(run.markers)) {
    pse_markers_bulk(run.markers, &host, *change, modes);
    mesh->backward(modes, grid);
    pse_markers_weigh(run.markers, &host, grid, n, run.held.data());
  }
  pse_markers_deposit(run.markers, &host, n, run.held.data(), grid);
  mesh->forward(grid, modes);
  pse_markers_solve(run.markers, &host, *change, modes);
  mesh->backward(modes, grid);
  pse_markers_kick(run.markers, &host, grid, n, run.held.data());
}

template <typename Real> static void give_back(Real *cells, transform_part part) {
  trade(cells, part, true, cold_mass() * pow(All.BoxSize / (2 * M_PI), 2));
  change.reset();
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
