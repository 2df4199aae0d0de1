#include "gadgetconfig.h"

#include "tiles.h"

#include <limits.h>

#include <algorithm>

namespace supereasy {

static const size_t BATCH = 16; /* lines that are transformed at once */

static void count_off(const std::vector<int> &counts, std::vector<int> &starts) {
  long long start = 0;
  for (int count : counts) {
    starts.push_back((int)start);
    if ((start += count) >= INT_MAX)
      stop("a rank has too many markers or modes for MPI; use more ranks");
  }
}

routes::routes(const size_t *to_each, size_t item_bytes, MPI_Comm among) : ranks(among) {
  int size;
  MPI_Comm_size(ranks, &size);
  for (int rank = 0; rank < size; rank++)
    out.push_back((int)std::min<size_t>(to_each[rank], INT_MAX));
  in.resize(size);
  MPI_Alltoall(out.data(), 1, MPI_INT, in.data(), 1, MPI_INT, ranks);
  count_off(out, out_starts);
  count_off(in, in_starts);
  MPI_Type_contiguous((int)item_bytes, MPI_BYTE, &item);
  MPI_Type_commit(&item);
}

void routes::send(const void *from, void *to) const {
  MPI_Alltoallv(from, out.data(), out_starts.data(), item, to, in.data(), in_starts.data(), item,
                ranks);
}

void routes::send_back(const void *from, void *to) const {
  MPI_Alltoallv(from, in.data(), in_starts.data(), item, to, out.data(), out_starts.data(), item,
                ranks);
}

/* Lines are not a power of two apart, which would upset the cache. */
tiles::tiles(int side, int kept_side, int margin_lines) : stride(side + 4) {
  pse_tile_plan(this, side, kept_side, margin_lines, run.ranks, run.rank);
  for (int axis = 0; axis < 2; axis++) {
    int other = axis ? rank / parts[1] : rank % parts[1];
    MPI_Comm_split(run.communicator, grid_floats ? other : MPI_UNDEFINED, rank, &along[axis]);
  }
  SUPEREASY_FFTW(complex) *pairs = SUPEREASY_FFTW(alloc_complex)(BATCH * stride);
  if (!(batch = reinterpret_cast<std::complex<real> *>(pairs)))
    stop("out of memory for the transform of a mesh of %d", cells);
  /* Plans that are estimated, not timed, are the same in every run, and so is their rounding. */
  real_plans[0] = SUPEREASY_FFTW(plan_many_dft_r2c)(1, &cells, BATCH, pairs[0], NULL, 1, 2 * stride,
                                                    pairs, NULL, 1, stride, FFTW_ESTIMATE);
  real_plans[1] = SUPEREASY_FFTW(plan_many_dft_c2r)(1, &cells, BATCH, pairs, NULL, 1, stride,
                                                    pairs[0], NULL, 1, 2 * stride, FFTW_ESTIMATE);
  for (int way = 0; way < 2; way++)
    plans[way] =
        SUPEREASY_FFTW(plan_many_dft)(1, &cells, BATCH, pairs, NULL, 1, stride, pairs, NULL, 1,
                                      stride, way ? FFTW_BACKWARD : FFTW_FORWARD, FFTW_ESTIMATE);
}

tiles::~tiles() {
  for (int way = 0; way < 2; way++) {
    SUPEREASY_FFTW(destroy_plan)(real_plans[way]);
    SUPEREASY_FFTW(destroy_plan)(plans[way]);
    if (grid_floats)
      MPI_Comm_free(&along[way]);
  }
  SUPEREASY_FFTW(free)(batch);
}

/* The pairs that go to each rank before the lines along that axis can be whole. */
std::vector<size_t> tiles::to_each(int axis) const {
  std::vector<size_t> counts(parts[axis], own_lines(0) * (axis ? own_lines(1) : modes[1].count));
  for (int part = 0; part < parts[axis]; part++)
    counts[part] *= pse_span_of(axis ? kept / 2 + 1 : kept, parts[axis], part).count;
  return counts;
}

/* Out of the batch, or into it. The spectrum is [mode][line], so a rank's share is in one piece. */
void tiles::copy_modes(bool out, pair *spectrum, int count, size_t lines, size_t first) const {
  const size_t n = std::min(BATCH, lines - first);
  for (int index = 0; index < count; index++) {
    pair *there = spectrum + index * lines + first;
    std::complex<real> *here = batch + (2 * index > kept ? index - kept + cells : index);
    for (size_t line = 0; line < n; line++)
      if (out)
        there[line] = pair(here[line * stride]);
      else
        here[line * stride] = there[line];
  }
}

/* Each rank's pieces of all lines are one block. Where margins overlap, they add up. */
void tiles::copy_pieces(bool out, pair *pieces, int axis, size_t lines, size_t first) const {
  for (int part = 0; part < parts[axis]; part++) {
    const pse_span span = pse_span_of(cells, parts[axis], part);
    const int length = span.count + 2 * margin;
    for (size_t line = 0; line < std::min(BATCH, lines - first); line++) {
      pair *there = pieces + (first + line) * length;
      std::complex<real> *here = batch + line * stride;
      for (int i = 0, at = (span.first - margin + cells) % cells; i < length; i++) {
        if (out)
          there[i] = pair(here[at]);
        else
          here[at] += std::complex<real>(there[i]);
        at = at + 1 < cells ? at + 1 : 0;
      }
    }
    pieces += lines * length;
  }
}

void tiles::along_z(int way, float *field, pair *spectrum) const {
  const size_t lines = own_lines(0) * own_lines(1);
  for (size_t first = 0; first < lines; first += BATCH) {
    const size_t n = std::min(BATCH, lines - first);
    std::fill_n(batch, BATCH * stride, 0);
    for (size_t line = 0; !way && line < n; line++)
      std::copy_n(field + (first + line) * cells, cells, (real *)(batch + line * stride));
    if (way)
      copy_modes(false, spectrum, kept / 2 + 1, lines, first);
    SUPEREASY_FFTW(execute)(real_plans[way]);
    if (!way)
      copy_modes(true, spectrum, kept / 2 + 1, lines, first);
    for (size_t line = 0; way && line < n; line++)
      std::copy_n((real *)(batch + line * stride), cells, field + (first + line) * cells);
  }
}

void tiles::across(int way, int axis, pair *pieces, pair *spectrum) const {
  const size_t lines = modes[1].count * (axis ? own_lines(0) : modes[0].count);
  const routes trade(to_each(axis).data(), sizeof(pair), along[axis]);
  if (!way)
    trade.send(spectrum, pieces);
  for (size_t first = 0; first < lines; first += BATCH) {
    std::fill_n(batch, BATCH * stride, 0);
    if (way)
      copy_modes(false, spectrum, kept, lines, first);
    else
      copy_pieces(false, pieces, axis, lines, first);
    SUPEREASY_FFTW(execute)(plans[way]);
    if (way)
      copy_pieces(true, pieces, axis, lines, first);
    else
      copy_modes(true, spectrum, kept, lines, first);
  }
  if (way)
    trade.send_back(pieces, spectrum);
}

void tiles::forward(float *field, float *spectrum) const {
  if (!grid_floats)
    return;
  along_z(0, field, (pair *)spectrum);
  for (int axis : {1, 0})
    across(0, axis, (pair *)field, (pair *)spectrum);
}

void tiles::backward(float *spectrum, float *field) const {
  if (!grid_floats)
    return;
  for (int axis : {0, 1})
    across(1, axis, (pair *)field, (pair *)spectrum);
  along_z(1, field, (pair *)spectrum);
}

} // namespace supereasy
