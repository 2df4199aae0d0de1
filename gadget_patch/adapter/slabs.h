/* The markers' own mesh, in slabs over the working ranks, and its transforms. */
#pragma once

#include "gadgetconfig.h"

#include <fftw3.h>

#include "shared.h"

#ifdef DOUBLEPRECISION_FFTW
#define SUPEREASY_FFTW(name) fftw_##name
#else
#define SUPEREASY_FFTW(name) fftwf_##name
#endif

namespace supereasy {

typedef std::vector<float> field;

/* What each rank is sent, and what it sends back, in items of a given size. */
class routes {
public:
  routes(const std::vector<size_t> &to_each, size_t item_bytes);
  ~routes() { MPI_Type_free(&item); }
  routes(const routes &) = delete;
  size_t sent() const { return (size_t)out_starts.back() + out.back(); }
  size_t received() const { return (size_t)in_starts.back() + in.back(); }
  void send(const void *from, void *to) const;
  void send_back(const void *from, void *to) const;

private:
  std::vector<int> out, out_starts, in, in_starts;
  MPI_Datatype item;
};

/* Grids are shared out along x, and modes along y as [y][x][z]. A rank may hold no plane. */
class slabs {
public:
  explicit slabs(int cells);
  ~slabs();
  slabs(const slabs &) = delete;

  const int cells, first, planes;
  int first_of(int rank) const;
  int holder_of(int plane) const;
  field new_grid() const { return field((size_t)(planes + 2) * cells * cells); }
  field new_modes() const { return field((size_t)planes * cells * (cells + 2)); }

  /* Each destroys its input. */
  void forward(field &grid, field &modes) const;
  void backward(field &modes, field &grid) const;

private:
  typedef SUPEREASY_FFTW(complex) pair;
  void swap_ends(field &grid, bool adding) const;
  void along_x(float *rows, float *modes, int direction) const;
  std::vector<size_t> rows_for_each() const;

  pair *plane;
  SUPEREASY_FFTW(plan) across[2], along[2]; /* forward, and backward */
};

} // namespace supereasy
