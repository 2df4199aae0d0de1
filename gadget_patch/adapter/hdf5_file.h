/* An HDF5 file that stops the run at the first error, and closes all that was opened in it. */
#pragma once

#include "gadgetconfig.h"

#include <hdf5.h>

#include "shared.h"

namespace supereasy {

class hdf5_file {
public:
  /* The mode H5F_ACC_TRUNC makes a new one. */
  hdf5_file(const std::string &name, unsigned mode) : path(name) {
    hid_t access = H5Pcreate(H5P_FILE_ACCESS);
    H5Pset_fclose_degree(access, H5F_CLOSE_STRONG);
    id = sure(mode == H5F_ACC_TRUNC ? H5Fcreate(path.c_str(), mode, H5P_DEFAULT, access)
                                    : H5Fopen(path.c_str(), mode, access));
    H5Pclose(access);
  }
  ~hdf5_file() { sure(H5Fclose(id)); }
  hdf5_file(const hdf5_file &) = delete;

  template <typename Result> Result sure(Result result) const {
    if (result < 0)
      stop("cannot read or write the markers or grids in %s", path.c_str());
    return result;
  }

  void label(hid_t object, const char *name, double value) const {
    hid_t space = H5Screate(H5S_SCALAR);
    hid_t made = sure(H5Acreate2(object, name, H5T_NATIVE_DOUBLE, space, H5P_DEFAULT, H5P_DEFAULT));
    sure(H5Awrite(made, H5T_NATIVE_DOUBLE, &value));
    H5Sclose(space);
  }

  /* A block of a dataset that has `axes`. */
  void transfer(bool reading, const std::string &name, hid_t type, int axes, const hsize_t *start,
                const hsize_t *shape, void *values) const {
    hid_t data = sure(H5Dopen2(id, name.c_str(), H5P_DEFAULT));
    hid_t there = H5Dget_space(data), here = H5Screate_simple(axes, shape, NULL);
    sure(H5Sget_simple_extent_ndims(there) == axes ? 0 : -1);
    sure(H5Sselect_hyperslab(there, H5S_SELECT_SET, start, NULL, shape, NULL));
    sure(reading ? H5Dread(data, type, here, there, H5P_DEFAULT, values)
                 : H5Dwrite(data, type, here, there, H5P_DEFAULT, values));
    H5Sclose(here);
    H5Sclose(there);
    sure(H5Dclose(data));
  }

  hid_t create(hid_t group, const char *name, hid_t type, int axes, const hsize_t *shape) const {
    hid_t space = H5Screate_simple(axes, shape, NULL);
    hid_t data = sure(H5Dcreate2(group, name, type, space, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT));
    H5Sclose(space);
    return data;
  }

  std::string path;
  hid_t id;
};

} // namespace supereasy
