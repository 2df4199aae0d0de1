/* Messages, argument checks, checksums and interpolation. */
#include <stdarg.h>
#include <stdio.h>

#include "internal.h"

pse_status pse_fail(pse_error *error, pse_status status, const char *format, ...) {
  if (error) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
  }
  return status;
}

pse_status pse_no_memory(pse_error *error) { return pse_fail(error, PSE_MEMORY, "out of memory"); }

/* NaN is found by its bits, because hosts are often compiled with fast, NaN-blind arithmetic. */
int pse_within(double value, double low, double high) {
  uint64_t bits;
  memcpy(&bits, &value, sizeof bits);
  return (bits >> 52 & 0x7ff) != 0x7ff && value >= low && value <= high;
}

pse_status pse_require(const char *name, double value, double low, double high, pse_error *error) {
  if (pse_within(value, low, high))
    return PSE_OK;
  return pse_fail(error, PSE_INVALID, "%s is %.9g, but must be from %.9g to %.9g", name, value, low,
                  high);
}

pse_status pse_require_time(double a, pse_error *error) {
  return pse_require("the scale factor", a, PSE_A_FIRST * (1 - 1e-12), PSE_A_LAST, error);
}

pse_status pse_require_k(size_t n_k, const double *k, pse_error *error) {
  for (size_t j = 0; j < n_k; j++)
    PSE_TRY(pse_require("k", k[j], 0, PSE_MAX_K, error));
  return PSE_OK;
}

/* The CRC-32 of zlib. */
uint32_t pse_crc32(uint32_t crc, const unsigned char *bytes, size_t size) {
  crc = ~crc;
  for (size_t i = 0; i < size; i++) {
    crc ^= bytes[i];
    for (int bit = 0; bit < 8; bit++)
      crc = crc >> 1 ^ (crc & 1 ? 0xedb88320u : 0);
  }
  return ~crc;
}

/* Numbers are stored as little-endian IEEE doubles. */
void pse_encode(double value, unsigned char *bytes) {
  uint64_t bits;
  memcpy(&bits, &value, sizeof bits);
  for (int i = 0; i < 8; i++)
    bytes[i] = (unsigned char)(bits >> 8 * i);
}

double pse_decode(const unsigned char *bytes) {
  uint64_t bits = 0;
  double value;
  for (int i = 0; i < 8; i++)
    bits |= (uint64_t)bytes[i] << 8 * i;
  memcpy(&value, &bits, sizeof value);
  return value;
}

uint32_t pse_crc32_numbers(uint32_t crc, const double *values, size_t n) {
  for (size_t i = 0; i < n; i++) {
    unsigned char bytes[8];
    pse_encode(values[i], bytes);
    crc = pse_crc32(crc, bytes, 8);
  }
  return crc;
}

/* The slope at node i of the parabola through it and its neighbours. */
static double node_slope(size_t n, const double *x, const double *y, size_t i) {
  size_t left = i > 0 ? i - 1 : i, right = i + 1 < n ? i + 1 : i;
  if (left == i || right == i)
    return (y[right] - y[left]) / (x[right] - x[left]);
  double before = x[i] - x[left], after = x[right] - x[i];
  return ((y[i] - y[left]) * after / before + (y[right] - y[i]) * before / after) /
         (before + after);
}

/* Cubic Hermite interpolation on rising x, constant beyond the ends. */
double pse_interpolate(size_t n, const double *x, const double *y, double at) {
  size_t low = 0, high = n - 1;
  if (at <= x[low])
    return y[low];
  if (at >= x[high])
    return y[high];
  while (high - low > 1) {
    size_t middle = (low + high) / 2;
    if (x[middle] <= at)
      low = middle;
    else
      high = middle;
  }
  double width = x[high] - x[low], t = (at - x[low]) / width, rise = y[high] - y[low];
  double bend_low = node_slope(n, x, y, low) * width - rise;
  double bend_high = rise - node_slope(n, x, y, high) * width;
  return y[low] + t * (rise + (1 - t) * ((1 - t) * bend_low + t * bend_high));
}
