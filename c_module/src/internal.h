/* What the library's files share. They are valid C11 and C++11, so that a C++ host can
 * compile them as one unit. Time is in 1/H0 throughout. */
#ifndef SUPEREASY_INTERNAL_H
#define SUPEREASY_INTERNAL_H

#include <math.h>
#include <stdlib.h>

#include "supereasy.h"

#define PSE_PI 3.14159265358979323846
#define PSE_LIGHT_KM_S 299792.458
#define PSE_A_FIRST (1.0 / (1 + PSE_MAX_REDSHIFT))
#define PSE_A_MATCH (1.0 / (1 + PSE_MATCH_REDSHIFT))
#define PSE_A_LAST 100.0
#define PSE_MAX_K 1e12
#define PSE_LANES 8

#define PSE_TRY(call)                                                                              \
  do {                                                                                             \
    pse_status status_ = (call);                                                                   \
    if (status_ != PSE_OK)                                                                         \
      return status_;                                                                              \
  } while (0)

#ifdef __GNUC__
#define PSE_FORMAT __attribute__((format(printf, 3, 4)))
#else
#define PSE_FORMAT
#endif

/* support.c */
pse_status pse_fail(pse_error *error, pse_status status, const char *format, ...) PSE_FORMAT;
pse_status pse_no_memory(pse_error *error);
int pse_within(double value, double low, double high);
pse_status pse_require(const char *name, double value, double low, double high, pse_error *error);
pse_status pse_require_time(double a, pse_error *error);
pse_status pse_require_k(size_t n_k, const double *k, pse_error *error);
uint32_t pse_crc32(uint32_t crc, const unsigned char *bytes, size_t size);
void pse_encode(double value, unsigned char *bytes);
double pse_decode(const unsigned char *bytes);
uint32_t pse_crc32_numbers(uint32_t crc, const double *values, size_t n);
double pse_interpolate(size_t n, const double *x, const double *y, double at);

/* expansion.c */
double pse_expansion_interval(const pse_expansion *expansion, double a0, double a1);
uint32_t pse_expansion_checksum(const pse_expansion *expansion);

/* response.c */
struct pse_response {
  pse_expansion expansion;
  pse_method method;
  int order, angular_nodes, k_bins;
  double step;
  double Omega_cb, Omega_m, f_cb, f_hdm;
  double effective_speed; /* <v^-2>^(-1/2) */
  size_t n_flows;
  double *share, *speed;    /* Omega_i/Omega_hdm, and v_i/(100 km/s): k v is then in H0 */
  double sound, saturation; /* of the pressure, in the same unit */
  size_t n_match;
  double match[3][PSE_MAX_MATCH_NODES]; /* ln k, and the factors on density and velocity */
  uint32_t checksum;                    /* of the inputs, untouched by rounding */
};
pse_status pse_response_copy(pse_response **copy, const pse_response *response, pse_error *error);
double pse_response_free_streaming(const pse_response *response, double a);
double pse_response_ratio(const pse_response *response, double k, double a);
double pse_response_g_tilde(const pse_response *response, double hdm_over_cb);

/* original.c, generalised.c: delta_hdm/delta_cb, with x = k/pse_response_free_streaming(a) */
double pse_original_ratio(const pse_response *response, double x);
double pse_generalised_ratio(const pse_response *response, double x, int order);
double pse_generalised_flow(double x_speed);

/* One step in superconformal time. The source S = (3/2) Omega_m a delta_m is a parabola in
 * tau, which runs from 0 at the end of the step to 1 at its start. */
typedef struct {
  double a0, a1, length, tau_middle;
} pse_step;

/* For a block of k, with S1 the source at the step's end, which is not known yet:
 * S(tau) = sum_n (known[n] + S1 unit[n]) tau^n,  delta_cb(end) = cb_known + S1 cb_unit. */
typedef struct {
  double known[3][PSE_LANES], unit[3][PSE_LANES];
  double cb_known[PSE_LANES], cb_unit[PSE_LANES];
} pse_source;

/* One direction of one flow: delta, and u = (d/ds + i k v mu) delta. */
typedef struct {
  double delta_re[PSE_LANES], delta_im[PSE_LANES], u_re[PSE_LANES], u_im[PSE_LANES];
} pse_mode;

#define PSE_SERIES_TERMS 12
/* A node w = i mu of the half circle, its weight, and the series in x of exp(-w x) and K_3(w x). */
typedef struct {
  double w_re, w_im, weight_re, weight_im;
  double exp_re[PSE_SERIES_TERMS], exp_im[PSE_SERIES_TERMS];
  double k3_re[PSE_SERIES_TERMS], k3_im[PSE_SERIES_TERMS];
} pse_direction;

typedef struct {
  double k[PSE_LANES], delta_cb[PSE_LANES], u_cb[PSE_LANES], delta_hdm[PSE_LANES];
} pse_block;

/* The linear system on a list of k. Methods without memory use it too, with no modes. */
struct pse_mflr {
  pse_response *response;
  double a;
  size_t n_k, n_blocks, n_directions, n_modes;
  pse_block *blocks;
  pse_direction *directions;
  pse_mode *modes;   /* [block][flow][direction] */
  pse_mode *scratch; /* [flow][direction] */
};

/* mflr.c */
void pse_mflr_place_directions(pse_direction *directions, size_t n_directions);
void pse_mflr_start_block(pse_mflr *mflr, size_t block, const double *source);
void pse_mflr_step_block(pse_mflr *mflr, size_t block, const pse_step *step,
                         const pse_source *source, double *end_source);

/* linear.c */
pse_status pse_linear_create(pse_mflr **system, const pse_response *response, size_t n_k,
                             const double *k, pse_error *error);
void pse_linear_evolve(pse_mflr *system, double a);
/* Each is [flow][k] over delta_cb, or NULL. The rate is d delta_i/d ln a. */
void pse_mflr_read_flows(const pse_mflr *mflr, double *density, double *velocity, double *rate);

/* ewald.c: D - k k/k^2 within the Nyquist sphere, tabulated in the squares of k's components. */
#define PSE_EWALD_PIECES 32
typedef struct {
  double node[PSE_EWALD_PIECES + 1][PSE_EWALD_PIECES + 1][PSE_EWALD_PIECES + 1][6];
} pse_ewald;
void pse_ewald_tabulate(pse_ewald *table);
/* x is k over the Nyquist frequency, and 0 < |x| <= 1. */
void pse_ewald_matrix(const pse_ewald *table, const double *x, double *matrix);

/* lattice.c */
#define PSE_LATTICE_SHELLS 8
#define PSE_LATTICE_EIGENVALUES 150 /* in steps of 0.01, from 0 */
struct pse_lattice {
  double box;
  int particles, corrects, cells;        /* cells: 0 unless the response's mesh is known */
  double excess[PSE_LATTICE_SHELLS + 1]; /* g - 1 in the force, as a mean over ln a */
  /* By k over the Nyquist frequency and by eigenvalue: the amplitude and the rate. */
  double growth[PSE_LATTICE_SHELLS + 1][PSE_LATTICE_EIGENVALUES + 1][2];
  pse_ewald ewald;
};

/* schedule.c */
typedef struct {
  size_t n_a, n_k;
  double *rows; /* as pse_mesh_schedule takes them, but with ln a and ln k */
} pse_schedule;
pse_status pse_schedule_copy(pse_schedule *schedule, size_t n_a, size_t n_k, const double *rows,
                             pse_error *error);
double pse_schedule_at(const pse_schedule *schedule, int column, double a, double k);

/* mesh.c */
struct pse_mesh {
  pse_response *response;
  double box, a, a_before; /* a_before: where `growth` is from */
  int cells, reach;
  int awaits_power; /* the particles have changed since the last measurement */
  size_t n_pieces, n_bins, n_measured;
  double *table; /* [piece][intercept, slope] */
  int *bin_of_piece;
  double *ln_k, *power, *growth;
  double *fluid_growth; /* that without the lattice's drift */
  pse_schedule schedule;
  double *correction; /* MFLR's delta_hdm over generalised SuperEasy's: smooth and near 1 */
  pse_mflr *mflr;
};
void pse_mesh_tabulate(pse_mesh *mesh);
/* The n2 at which a piece of the table begins. */
double pse_piece_start(size_t piece);

/* SplitMix64's output function (Steele, Lea and Flood 2014). */
static inline uint64_t pse_mixed(uint64_t bits) {
  bits += 0x9E3779B97F4A7C15u;
  bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9u;
  bits = (bits ^ bits >> 27) * 0x94D049BB133111EBu;
  return bits ^ bits >> 31;
}

static inline uint64_t pse_random_key(uint64_t seed, unsigned stream) {
  return pse_mixed(seed << 16 | stream);
}

/* A number in (0, 1) that depends on nothing but its key and place. */
static inline double pse_random(uint64_t key, uint64_t place) {
  return ((double)(pse_mixed(pse_mixed(place ^ key) + key) >> 12) + 0.5) / 4503599627370496.0;
}

/* table.c */
typedef struct {
  size_t n;
  double *first, *second;
} pse_columns;
/* F and g on the pieces of 1 + (v/PSE_MARKER_SPEED_KM_S)^2; the flows of that F; and the ceiling
 * over F's peak, by the scale factor. */
enum { PSE_DISTRIBUTION, PSE_MARKER_FLOWS, PSE_CEILINGS, PSE_MARKER_BLOCKS };
const pse_columns *pse_table_marker_blocks(const pse_table *table);

/* tiles.c */
#define PSE_TURN 4294967296.0 /* the box, in the unit of positions */
#define PSE_BAND 8            /* rows of a tile that are sorted as one */

static inline pse_span pse_span_from(int first, int count) {
  pse_span span = {first, count};
  return span;
}

/* In 2^-32 of a cell, from the edge of the nearest node's cell. */
static inline uint64_t pse_cell_place(uint32_t position, size_t cells) {
  uint64_t place = (uint64_t)position * cells + 0x80000000u;
  return place >> 32 == cells ? place & 0xFFFFFFFFu : place;
}

static inline int pse_mode_number(int index, int cells) {
  return 2 * index > cells ? index - cells : index;
}

/* markers.c */
#define PSE_BUCKETS 64 /* into which a plane's markers are sorted */
typedef struct {
  double intercept, slope; /* of F, against the piece's own variable */
  double inverse_g, below; /* below: the share of the markers that is slower */
} pse_speeds;

double pse_markers_ceiling(const pse_markers *markers);

/* Lines in n2, as in a mesh's table. Each has the taper as a factor. */
enum { PSE_TAPER, PSE_LINEAR, PSE_BULK, PSE_GRAVITY, PSE_FELT, PSE_MARKER_TABLES };

struct pse_markers {
  int side, cells;
  uint64_t key, first_id;
  uint32_t checksum;
  double box, Omega, Omega_cb;
  double a, interval; /* the last step, in superconformal time */
  double launch;      /* d ln a/ds if this is the first time, and else 0 */
  size_t n_speeds, n_flows, n_bins, n_directions, n_pieces;
  pse_speeds *speeds;
  size_t n_ceilings;
  double *ln_a, *ln_ceiling, peak;
  double *share, *speed; /* of the flows; speeds as in pse_response */
  size_t n_state;
  double *state;  /* [bin]: the source, then [flow][direction] of delta and u, all over delta_cb */
  double *linear; /* [bin], and the same for `rate`; over generalised SuperEasy's ratio */
  double *rate;
  double *tables;  /* [PSE_MARKER_TABLES][piece][intercept, slope] */
  double *factors; /* [axis][cell][re, im] */
  size_t *buckets;
  pse_tile tile; /* of no cells while the host has slabs */
};

#endif
