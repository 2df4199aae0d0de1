#include "gadgetconfig.h"

#include "slabs.h"

#include <limits.h>

#include <algorithm>

namespace supereasy {

static void count_off(const std::vector<int> &counts, std::vector<int> &starts) {
  long long start = 0;
  for (int count : counts) {
    starts.push_back((int)start);
    if ((start += count) > INT_MAX)
      stop("a rank has too many markers or modes for MPI; use more ranks");
  }
}

routes::routes(const std::vector<size_t> &to_each, size_t item_bytes) : in(to_each.size()) {
  for (size_t count : to_each)
    out.push_back((int)std::min<size_t>(count, INT_MAX));
  MPI_Alltoall(out.data(), 1, MPI_INT, in.data(), 1, MPI_INT, run.communicator);
  count_off(out, out_starts);
  count_off(in, in_starts);
  MPI_Type_contiguous((int)item_bytes, MPI_BYTE, &item);
  MPI_Type_commit(&item);
}

void routes::send(const void *from, void *to) const {
  MPI_Alltoallv(from, out.data(), out_starts.data(), item, to, in.data(), in_starts.data(), item,
                run.communicator);
}

void routes::send_back(const void *from, void *to) const {
  MPI_Alltoallv(from, in.data(), in_starts.data(), item, to, out.data(), out_starts.data(), item,
                run.communicator);
}

slabs::slabs(int side)
    : cells(side), first(first_of(run.rank)), planes(first_of(run.rank + 1) - first) {
  const int depth = cells / 2 + 1;
  plane = SUPEREASY_FFTW(alloc_complex)((size_t)cells * depth);
  if (!plane)
    stop("out of memory for the markers' mesh");
  /* Plans that are estimated, not timed, are the same in every run, and so is their rounding. */
  across[0] = SUPEREASY_FFTW(plan_dft_r2c_2d)(cells, cells, plane[0], plane, FFTW_ESTIMATE);
  across[1] = SUPEREASY_FFTW(plan_dft_c2r_2d)(cells, cells, plane, plane[0], FFTW_ESTIMATE);
  for (int way = 0; way < 2; way++)
    along[way] =
        SUPEREASY_FFTW(plan_many_dft)(1, &cells, depth, plane, NULL, depth, 1, plane, NULL, depth,
                                      1, way ? FFTW_BACKWARD : FFTW_FORWARD, FFTW_ESTIMATE);
}

slabs::~slabs() {
  for (int way = 0; way < 2; way++) {
    SUPEREASY_FFTW(destroy_plan)(across[way]);
    SUPEREASY_FFTW(destroy_plan)(along[way]);
  }
  SUPEREASY_FFTW(free)(plane);
}

int slabs::first_of(int rank) const { return (int)((long long)rank * cells / run.ranks); }

int slabs::holder_of(int index) const { return (int)(((index + 1LL) * run.ranks - 1) / cells); }

/* A grid's ends are added to the neighbours' planes, or copied from them. */
void slabs::swap_ends(field &grid, bool adding) const {
  const size_t area = (size_t)cells * cells;
  const int above = holder_of((first + planes) % cells),
            below = holder_of((first + cells - 1) % cells);
  field arrived(area);
  for (int up = 0; planes > 0 && up < 2; up++) {
    int to = up ? above : below, from = up ? below : above;
    float *source = &grid[area * (up ? planes + adding : 1 - adding)];
    float *target = &grid[area * (up ? adding : planes + 1 - adding)];
    MPI_Sendrecv(source, (int)area, MPI_FLOAT, to, 0, arrived.data(), (int)area, MPI_FLOAT, from, 0,
                 run.communicator, MPI_STATUS_IGNORE);
    for (size_t i = 0; i < area; i++)
      target[i] = adding ? target[i] + arrived[i] : arrived[i];
  }
}

std::vector<size_t> slabs::rows_for_each() const {
  std::vector<size_t> rows(run.ranks);
  for (int rank = 0; rank < run.ranks; rank++)
    rows[rank] = (size_t)planes * (first_of(rank + 1) - first_of(rank));
  return rows;
}

/* `rows` has a block [our y][its x] for each rank in turn. */
void slabs::along_x(float *rows, float *modes, int way) const {
  const size_t length = cells + 2, size = cells * length;
  for (int y = 0; y < planes; y++, modes += size) {
    if (way) {
      std::copy_n(modes, size, plane[0]);
      SUPEREASY_FFTW(execute)(along[1]);
    }
    for (int rank = 0; rank < run.ranks; rank++) {
      size_t x = first_of(rank), count = first_of(rank + 1) - x;
      float *block = rows + (x * planes + y * count) * length;
      if (way)
        std::copy_n(plane[0] + x * length, count * length, block);
      else
        std::copy_n(block, count * length, plane[0] + x * length);
    }
    if (!way) {
      SUPEREASY_FFTW(execute)(along[0]);
      std::copy_n(plane[0], size, modes);
    }
  }
}

void slabs::forward(field &grid, field &modes) const {
  const size_t side = cells, length = side + 2;
  swap_ends(grid, true);
  for (int x = 0; x < planes; x++) {
    for (size_t y = 0; y < side; y++)
      std::copy_n(&grid[((x + 1) * side + y) * side], side, plane[0] + y * length);
    SUPEREASY_FFTW(execute)(across[0]);
    for (size_t y = 0; y < side; y++)
      std::copy_n(plane[0] + y * length, length, &modes[(y * planes + x) * length]);
  }
  field rows = new_modes();
  routes(rows_for_each(), length * sizeof(float)).send(modes.data(), rows.data());
  along_x(rows.data(), modes.data(), 0);
}

void slabs::backward(field &modes, field &grid) const {
  const size_t side = cells, length = side + 2;
  field rows = new_modes();
  along_x(rows.data(), modes.data(), 1);
  routes(rows_for_each(), length * sizeof(float)).send_back(rows.data(), modes.data());
  for (int x = 0; x < planes; x++) {
    for (size_t y = 0; y < side; y++)
      std::copy_n(&modes[(y * planes + x) * length], length, plane[0] + y * length);
    SUPEREASY_FFTW(execute)(across[1]);
    for (size_t y = 0; y < side; y++)
      std::copy_n(plane[0] + y * length, side, &grid[((x + 1) * side + y) * side]);
  }
  swap_ends(grid, false);
}

} // namespace supereasy
