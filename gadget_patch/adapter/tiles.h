/* Meshes of our own, in tiles over the working ranks, and their transforms. */
#pragma once

#include "gadgetconfig.h"

#include <fftw3.h>

#include <complex>

#include "shared.h"

#ifdef DOUBLEPRECISION_FFTW
#define SUPEREASY_FFTW(name) fftw_##name
#else
#define SUPEREASY_FFTW(name) fftwf_##name
#endif

namespace supereasy {

/* Zeros on Gadget-4's own stack, where they count towards MaxMemSize. The last to come must be the
 * first to go. */
template <typename Item> class pooled {
public:
  pooled(const char *name, size_t size)
      : items((Item *)Mem.mymalloc_clear(name, size * sizeof(Item))) {}
  ~pooled() { Mem.myfree(items); }
  pooled(const pooled &) = delete;
  operator Item *() const { return items; }

private:
  Item *const items;
};

/* What each rank is sent, and what it sends back, in items of a given size. */
class routes {
public:
  routes(const size_t *to_each, size_t item_bytes, MPI_Comm among = run.communicator);
  ~routes() { MPI_Type_free(&item); }
  routes(const routes &) = delete;
  size_t sent() const { return (size_t)out_starts.back() + out.back(); }
  size_t received() const { return (size_t)in_starts.back() + in.back(); }
  const std::vector<int> &starts() const { return out_starts; }
  void send(const void *from, void *to) const;
  void send_back(const void *from, void *to) const;

private:
  MPI_Comm ranks;
  std::vector<int> out, out_starts, in, in_starts;
  MPI_Datatype item;
};

/* The margins go through the transform as lines of their own, and so need no other exchange. */
class tiles : public pse_tile {
public:
  tiles(int cells, int kept, int margin);
  ~tiles();
  tiles(const tiles &) = delete;

  /* `field` has grid_floats, and `spectrum` spare_floats. Each call destroys its input. */
  void forward(float *field, float *spectrum) const;
  void backward(float *spectrum, float *field) const;

  /* The ranks whose tiles differ from ours only along x, and only along y. */
  MPI_Comm along[2];

private:
  typedef std::complex<float> pair;
#ifdef DOUBLEPRECISION_FFTW
  typedef double real;
#else
  typedef float real;
#endif
  size_t own_lines(int axis) const { return (size_t)grid[axis].count + 2 * margin; }
  std::vector<size_t> to_each(int axis) const;
  void copy_modes(bool out, pair *spectrum, int count, size_t lines, size_t first) const;
  void copy_pieces(bool out, pair *pieces, int axis, size_t lines, size_t first) const;
  void along_z(int way, float *field, pair *spectrum) const;
  void across(int way, int axis, pair *pieces, pair *spectrum) const;

  const int stride;
  std::complex<real> *batch;
  SUPEREASY_FFTW(plan) real_plans[2], plans[2]; /* forward, and backward */
};

} // namespace supereasy
