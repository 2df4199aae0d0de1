/* Linear response of hot dark matter for particle-mesh codes.
 *
 * Every method gives g(k, a) in  k^2 Phi = -(3/2) (aH)^2 Omega_cb(a) g delta_cb.
 * Wave numbers are in h/Mpc, lengths in Mpc/h, and speeds are p/m today in km/s.
 *
 * The library never prints, exits or keeps global state. A call that can fail returns a
 * status and, where `error` is not NULL, a one-line message. Objects copy what they are
 * created from, and every *_free accepts NULL.
 */
#ifndef SUPEREASY_H
#define SUPEREASY_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#ifdef __cplusplus
extern "C" {
#endif

/* BEGIN DECLARATIONS */

#define PSE_TABLE_VERSION 4
#define PSE_STATE_VERSION 1
#define PSE_HISTORY_VERSION 1
#define PSE_MARKER_STATE_VERSION 1
#define PSE_GRIDS_VERSION 1
#define PSE_MARKER_SPEED_KM_S 8
#define PSE_HISTORY_NODES 160
#define PSE_EXCESS_NODES 1025
#define PSE_SHELLS 4096
#define PSE_SHELLS_PER_LN_N2 200
#define PSE_MAX_EXPANSION_NODES 64
#define PSE_MAX_FLOWS 1024
#define PSE_MAX_MATCH_NODES 512
#define PSE_MATCH_REDSHIFT 99
#define PSE_MAX_MESH 32768
#define PSE_MAX_REDSHIFT 999
#define PSE_MAX_TABLE_BYTES 4194304

typedef enum { PSE_OK = 0, PSE_INVALID = 1, PSE_FILE = 2, PSE_MEMORY = 3 } pse_status;

typedef struct {
  char message[512];
} pse_error;

/* The values are those of Gadget-4's NLR parameter. */
typedef enum { PSE_NONE = 0, PSE_ORIGINAL = 1, PSE_MFLR = 2, PSE_GENERALISED = 3 } pse_method;

/* ---- Expansion history: radiation, hot species, curvature and w0-wa dark energy ---- */

/* Plain data without pointers, so that a host may copy it bytewise. The contents are private. */
typedef struct {
  double opaque[144];
} pse_expansion;

/* Node j of the hot species has the energy density Omega_hot[j] today, kinetic energy included. */
pse_status pse_expansion_init(pse_expansion *expansion, double Omega_cb, double Omega_radiation,
                              double w0, double wa, size_t n_hot, const double *Omega_hot,
                              const double *speed_km_s, pse_error *error);
/* The universe is flat until this is called. Dark energy makes room for Omega_k. */
pse_status pse_expansion_set_curvature(pse_expansion *expansion, double Omega_k, pse_error *error);
double pse_expansion_curvature(const pse_expansion *expansion);
/* H(a)/H0 */
double pse_expansion_rate(const pse_expansion *expansion, double a);
void pse_expansion_rates(const pse_expansion *expansion, size_t n, const double *a, double *rate);
/* d ln H / d ln a */
double pse_expansion_slope(const pse_expansion *expansion, double a);
/* Omega_de today: what all else leaves of 1. */
double pse_expansion_dark_energy(const pse_expansion *expansion);

/* Lagrangian growth where matter of density Omega_source clusters and all else is smooth. */
typedef struct {
  double D1;            /* first order, 1 deep in the radiation era */
  double f1;            /* d ln D1 / d ln a */
  double D2_over_D1_sq; /* -3/7 in an Einstein-de Sitter universe */
  double f2;            /* d ln D2 / d ln a */
} pse_growth;
pse_status pse_expansion_growth(const pse_expansion *expansion, double Omega_source, double a,
                                pse_growth *growth, pse_error *error);

/* ---- Response: a method and the flows that it acts on ---- */

typedef struct pse_response pse_response;

/* Omega_cb is the density that the host's particles carry, Omega_flow[i] that of flow i. */
pse_status pse_response_create(pse_response **response, const pse_expansion *expansion,
                               pse_method method, double Omega_cb, size_t n_flows,
                               const double *Omega_flow, const double *speed_km_s,
                               pse_error *error);
void pse_response_free(pse_response *response);
/* Options, with their defaults:
 *   "order"          1     generalised SuperEasy: 1, 2, or 0 for all orders
 *   "angular_nodes"  6     MFLR: an even number from 2 to 64
 *   "k_bins"         64    MFLR on a mesh: at most this many bins, from 8 to 4096
 *   "step"           0.04  the longest internal step in ln a */
pse_status pse_response_set(pse_response *response, const char *option, double value,
                            pse_error *error);
/* Relics of an eV and more have clustered before the flows start, while photons held the baryons
 * back. So at PSE_MATCH_REDSHIFT, MFLR can scale its flows to fit a Boltzmann code. A row has a
 * rising k, and the factors on the flows' densities and on their velocities. */
pse_status pse_response_match(pse_response *response, size_t n_k, const double *rows,
                              pse_error *error);
/* For particles that also carry a slow relic, whose pressure adds this to g in their force alone:
 *   -(k sound)^2 / ((3/2) Omega_cb a H0^2 + (k saturation)^2),  with sound <= saturation. */
pse_status pse_response_set_pressure(pse_response *response, double sound_km_s,
                                     double saturation_km_s, pse_error *error);
double pse_response_pressure(const pse_response *response, double k, double a);
const pse_expansion *pse_response_expansion(const pse_response *response);
pse_method pse_response_method(const pse_response *response);
size_t pse_response_flow_count(const pse_response *response);
double pse_response_Omega_cb(const pse_response *response);
double pse_response_Omega_m(const pse_response *response);

/* g and delta_hdm/delta_cb of a method without memory. Either output may be NULL. */
pse_status pse_response_evaluate(const pse_response *response, double a, size_t n_k,
                                 const double *k, double *g_tilde, double *hdm_over_cb,
                                 pse_error *error);

/* The growing mode of the coupled linear cold and hot system, at rising scale factors
 * from 1/(1 + PSE_MAX_REDSHIFT), where delta_cb = 1. Outputs are [n_a][n_k]; those of the
 * flows are [n_a][n_flows][n_k]. Any may be NULL.
 *   growth_rate   d ln delta_cb / d ln a
 *   flow_density  delta_i / delta_cb                  (MFLR and generalised SuperEasy)
 *   flow_velocity -div(v_i) / (aH delta_cb), monopole (MFLR) */
pse_status pse_response_solve(const pse_response *response, size_t n_k, const double *k, size_t n_a,
                              const double *a, double *delta_cb, double *growth_rate,
                              double *g_tilde, double *hdm_over_cb, double *flow_density,
                              double *flow_velocity, pse_error *error);
/* The same for late times, a[0] >= 0.09, in steps of 1.5 times "step" and longer ones before a[0].
 * That changes the unit of delta_cb at each k, so use only its ratios between times. */
pse_status pse_response_solve_late(const pse_response *response, size_t n_k, const double *k,
                                   size_t n_a, const double *a, double *delta_cb,
                                   double *growth_rate, double *hdm_over_cb, pse_error *error);

/* ---- MFLR flows driven by a given history of the cold matter ---- */

typedef struct pse_mflr pse_mflr;

/* The flows start on the linear solution at scale factor a. */
pse_status pse_mflr_create(pse_mflr **mflr, const pse_response *response, size_t n_k,
                           const double *k, double a, pse_error *error);
void pse_mflr_free(pse_mflr *mflr);
/* growth[j] is delta_cb(k_j) at a over its value at the last call; a power law joins the two. */
pse_status pse_mflr_advance(pse_mflr *mflr, double a, const double *growth, pse_error *error);
/* As for pse_response_solve, at the current time. */
void pse_mflr_read(const pse_mflr *mflr, double *hdm_over_cb, double *flow_density,
                   double *flow_velocity);

/* ---- Mesh: what a PM code calls once a step ---- */

typedef struct pse_mesh pse_mesh;

/* A periodic cube of `cells` a side, filled with about particles^3 cold particles. */
pse_status pse_mesh_create(pse_mesh **mesh, const pse_response *response, double box_Mpc_h,
                           int cells, int particles, pse_error *error);
void pse_mesh_free(pse_mesh *mesh);
/* Where hot matter is much of gravity on the scale of the particle spacing, it must not answer to
 * the lattice's own pattern and growth. `rows` is [n_a][n_k][PSE_SCHEDULE_COLUMNS], with a and k
 * rising, and is interpolated in their logarithms. Without a schedule, the drift is 0 and the
 * shares are 1. */
enum {
  PSE_SCHEDULE_A,
  PSE_SCHEDULE_K,
  PSE_SCHEDULE_DRIFT,    /* ln of the lattice's density over a fluid's, which MFLR takes off */
  PSE_SCHEDULE_RESPONSE, /* the share of g - 1 that is in the force */
  PSE_SCHEDULE_PRESSURE, /* the same of the pressure */
  PSE_SCHEDULE_MARKERS,  /* the same of what the markers add */
  PSE_SCHEDULE_COLUMNS
};
pse_status pse_mesh_schedule(pse_mesh *mesh, size_t n_a, size_t n_k, const double *rows,
                             pse_error *error);
/* The length of the `power` array. It is 0 for a method without memory. */
size_t pse_mesh_bin_count(const pse_mesh *mesh);
/* No mode with an integer wave vector component beyond this is measured. */
int pse_mesh_reach(const pse_mesh *mesh);
/* The bin of the mode with n2 = nx^2 + ny^2 + nz^2, or -1 if it is not measured. */
int pse_mesh_bin(const pse_mesh *mesh, int n2);
/* Moves to scale factor a. power[b] is the sum of |density|^2 over the modes of bin b, on all
 * ranks. Only its change with time matters: it needs no deconvolution, and any fixed unit will
 * do. A second call at the same time changes nothing. Nothing is allocated. */
pse_status pse_mesh_update(pse_mesh *mesh, double a, const double *power, pse_error *error);
/* The table that pse_mesh_excess reads. It lives as long as the mesh, and follows its updates. */
const double *pse_mesh_table(const pse_mesh *mesh);
/* The scale factor of the last update, or 0 before the first. */
double pse_mesh_time(const pse_mesh *mesh);
/* For output: any k, at or shortly after the last update. Before the first update a method with
 * memory gives the error PSE_INVALID. Either output may be NULL. */
pse_status pse_mesh_evaluate(const pse_mesh *mesh, double a, size_t n_k, const double *k,
                             double *g_tilde, double *hdm_over_cb, pse_error *error);

/* MFLR's single flows at the last update, as [n_flows][n_k]. See pse_response_solve.
 * flow_rate is (d delta_i/d ln a)/delta_cb: the divergence of the flow's mean velocity. */
pse_status pse_mesh_read_flows(const pse_mesh *mesh, size_t n_k, const double *k,
                               double *flow_density, double *flow_velocity, double *flow_rate,
                               pse_error *error);
/* For hybrid runs: `mesh` has the last flows of `before`, and its particles carry the others.
 * It takes over the state, and must next be updated at the same time, with the new particles. */
pse_status pse_mesh_inherit(pse_mesh *mesh, const pse_mesh *before, pse_error *error);

/* Saved state is checked and portable. `a` is the time of the particles that it goes with.
 * Loading refuses state of another time, model, method or mesh, and then changes nothing. */
size_t pse_mesh_state_size(const pse_mesh *mesh);
pse_status pse_mesh_save(const pse_mesh *mesh, double a, unsigned char *bytes, size_t size,
                         pse_error *error);
pse_status pse_mesh_load(pse_mesh *mesh, double a, const unsigned char *bytes, size_t size,
                         pse_error *error);

/* ---- History: a file with the response at every step ---- */

/* Adds the last update to the file, from one rank. A file of another model or box, or one that
 * begins no earlier, is replaced. */
pse_status pse_history_append(const pse_mesh *mesh, const char *path, pse_error *error);
/* The PSE_HISTORY_NODES wave numbers of a row. */
void pse_history_nodes(const pse_mesh *mesh, double *k);
/* Whether a file that begins with these bytes is a history of this model and box. */
pse_status pse_history_check(const pse_mesh *mesh, const unsigned char *bytes, size_t size,
                             pse_error *error);

/* ---- Initial conditions on the modes of a cubic particle lattice ---- */

/* A lattice's displacements obey u'' = (3/2) Omega_cb a (D(k) + g - 1) u, where a fluid has
 * D = k k/k^2. Each mode starts on the growing eigenvector of D, with the amplitude that gives it
 * the fluid's density at a_target. With a_target = 0 the modes are the fluid's.
 * Wave vectors n are in units of 2 pi/box. Only those with 0 < |n| <= particles/2 are changed. */
typedef struct pse_lattice pse_lattice;

pse_status pse_lattice_create(pse_lattice **lattice, const pse_response *response, double box_Mpc_h,
                              int particles, double a_start, double a_target, pse_error *error);
void pse_lattice_free(pse_lattice *lattice);
/* g - 1 is taken to act as in a fluid until this is called. Then it acts through a mesh of `cells`
 * a side, with cloud-in-cell weights that are undone and a four-point derivative, and only within
 * the particles' Nyquist sphere. */
void pse_lattice_set_mesh(pse_lattice *lattice, int cells);
/* D as [3][3], for Newton's force between points. */
void pse_lattice_matrix(const pse_lattice *lattice, const int *n, double *matrix);

typedef struct {
  double eigenvalue; /* 1 in a fluid */
  double weight[3];  /* each component of the displacement, over the fluid's */
  double rate;       /* the growth rate at the start, over the fluid's */
  double amplitude;  /* the density at the start, over the fluid's */
} pse_lattice_mode;
/* `matrix` is D for the host's own force, or NULL for Newton's. */
void pse_lattice_solve(const pse_lattice *lattice, const int *n, const double *matrix,
                       pse_lattice_mode *mode);

/* ---- The table file of a run folder ---- */

typedef struct pse_table pse_table;

pse_status pse_table_read(pse_table **table, const char *path, pse_error *error);
/* `name` stands for the text in messages. */
pse_status pse_table_parse(pse_table **table, const char *name, const char *text, size_t size,
                           pse_error *error);
void pse_table_free(pse_table *table);
const pse_response *pse_table_response(const pse_table *table);
/* Gives a mesh the table's schedule, if it has one: the key "schedule_times" is then above 0. */
pse_status pse_table_schedule(const pse_table *table, pse_mesh *mesh, pse_error *error);
uint32_t pse_table_checksum(const pse_table *table);
/* A number by its key in the file, or "k_min" and "k_max" of the growth rates. */
pse_status pse_table_value(const pse_table *table, const char *key, double *value,
                           pse_error *error);
/* d ln delta_cb / d ln a at the start time. It is constant beyond k_min and k_max. */
double pse_table_growth_rate(const pse_table *table, double k);
void pse_table_growth_rates(const pse_table *table, size_t n_k, const double *k, double *rate);
/* For a row of a transform of particles^3 cells: `count` modes, from the cell `first` along
 * the axis `along`. Component `axis` of a mode's displacement is `shift` times the Zel'dovich one,
 * and its derivative by ln a is `speed` times that. */
void pse_table_start_row(const pse_table *table, const pse_lattice *lattice, const int *first,
                         int along, int count, int axis, double *shift, double *speed);

/* ---- Tiles: a mesh that ranks share along two axes ---- */

typedef struct {
  int first, count;
} pse_span;
/* One of `parts` nearly equal pieces, and the piece that holds an index. */
pse_span pse_span_of(int length, int parts, int part);
int pse_span_holder(int length, int parts, int index);

/* One rank's part. Ranks count through parts[0] by parts[1] tiles, and any further one has none.
 * A grid is [x][y][cells], with `margin` of the neighbours' lines at either end of x and y.
 * Modes are [kept][y][z][re, im]: those that a mesh of `kept` a side has, with z up to kept/2.
 *
 * The host transforms along z, y and x in turn, and between them trades lines with the ranks that
 * share its x, and then its z. Each line goes from one array to the other, and so does each trade:
 * it begins in one of `grid_floats`, and ends in one of `spare_floats`. */
typedef struct {
  int cells, kept, margin, rank, parts[2];
  pse_span grid[2], modes[2];
  size_t grid_floats, spare_floats, mode_floats, buckets;
} pse_tile;

/* `kept` is even and at most `cells`. It alone decides how the modes are shared. */
void pse_tile_plan(pse_tile *tile, int cells, int kept, int margin, int ranks, int rank);
/* By the rank that holds the node nearest to each item. An item has three uint32_t, in 2^-32 of
 * the box. `counts` has room for tile->buckets, and its first entries get the count for each rank.
 */
void pse_tile_sort(const pse_tile *tile, size_t n, size_t item_bytes, size_t position_offset,
                   const void *items, void *sorted, size_t *counts);

/* ---- Markers: what the hot matter does beyond linear response, by the delta-f method ---- */

/* The distribution F is constant along a path. A marker that was drawn at the speed v0 from the
 * density g has the weight ((1 + first_contrast) F(v0) - B(|v - u|))/g(v0), where u(x) is the
 * linear bulk velocity. B is F, under a ceiling that falls as gravity's kicks outgrow the speeds of
 * a cold relic. The mesh's response stays whole. The markers add their density, less its linear
 * part.
 *
 * The host holds the markers and does the transforms, unnormalised, on a mesh of `cells` a side.
 * After each pse_mesh_update it calls, in this order:
 *
 *   follow, move, sort   then gives each marker to the slab that holds its plane
 *   align                on its own density's modes
 *   bulk, weigh          with an inverse transform between them; only if the time is new
 *   deposit              and a forward transform
 *   solve, kick          with an inverse transform between them */
typedef struct pse_markers pse_markers;

typedef struct {
  uint64_t id;
  double velocity[3];   /* p/m in km/s */
  uint32_t position[3]; /* in 2^-32 of the box */
  float pull[3];        /* d velocity/ds */
  float first_speed, first_contrast, weight;
} pse_marker;

/* Some planes of the markers' mesh. A grid is [planes + 2][cells][cells], with the neighbouring
 * plane at either end. Modes are [planes][cells][cells/2 + 1][re, im]. */
typedef struct {
  int first, planes;
  int host_cells;       /* of the host's mesh, which has cloud-in-cell weights */
  double host_shift[3]; /* that it adds to positions, over the box, in the order of modes' axes */
} pse_slab;

/* `mesh` is one of the table's response, and `cells` is even and at most the mesh's. */
pse_status pse_markers_create(pse_markers **markers, const pse_table *table, const pse_mesh *mesh,
                              int cells, pse_error *error);
void pse_markers_free(pse_markers *markers);
/* From now on, grids and modes are those of this tile, and of a slab only the host's part counts.
 * It has the markers' cells, all kept, and a margin of 1. Sort with pse_tile_sort. */
pse_status pse_markers_use_tile(pse_markers *markers, const pse_tile *tile, pse_error *error);
/* The scale factor of the last pse_markers_follow, or 0 before the first. */
double pse_markers_time(const pse_markers *markers);
/* The density that the markers follow, over the critical one today; and the uniform part of it
 * that their weights now leave out. */
double pse_markers_Omega(const pse_markers *markers);
double pse_markers_background(const pse_markers *markers);
/* Markers number `first` and on, counted from 0, unperturbed. They follow from the seed alone. */
void pse_markers_draw(const pse_markers *markers, uint64_t first, size_t n, pse_marker *each);
/* Moves on to the time of the mesh. It must see every update. */
pse_status pse_markers_follow(pse_markers *markers, const pse_mesh *mesh, pse_error *error);
void pse_markers_move(const pse_markers *markers, size_t n, pse_marker *each);
/* By plane, of which in_plane has the counts. */
void pse_markers_sort(pse_markers *markers, size_t n, const pse_marker *each, pse_marker *sorted,
                      size_t *in_plane);
/* From the host's transform, scaled to be 1 at k = 0, to delta_cb. */
void pse_markers_align(pse_markers *markers, const pse_slab *slab, float *cold);
/* The modes of the potential of u. */
void pse_markers_bulk(pse_markers *markers, const pse_slab *slab, const float *cold, float *modes);
/* At the first time, this also gives them the linear density and velocity. */
void pse_markers_weigh(const pse_markers *markers, const pse_slab *slab, const float *bulk,
                       size_t n, pse_marker *each);
/* The grid is cleared first. Its two ends then belong to the neighbours. */
void pse_markers_deposit(const pse_markers *markers, const pse_slab *slab, size_t n,
                         const pse_marker *each, float *grid);
/* `modes`, those of the deposit, become those of the markers' potential. `cold` becomes what the
 * host adds to its own -g delta_cb/n^2, for n in units of 2 pi/box. */
void pse_markers_solve(pse_markers *markers, const pse_slab *slab, float *cold, float *modes);
void pse_markers_kick(const pse_markers *markers, const pse_slab *slab, const float *potential,
                      size_t n, pse_marker *each);

/* The linear part of the markers' density contrast, over delta_cb, at the current time. */
pse_status pse_markers_linear(const pse_markers *markers, const pse_mesh *mesh, size_t n_k,
                              const double *k, double *ratio, pse_error *error);

/* Markers as a snapshot's columns. Positions and velocities are [n][3]. `units` holds the box,
 * the value of 1 km/s in p/m, and the mass for a weight of 1. */
void pse_markers_export(const double *units, size_t n, const pse_marker *each, uint64_t *id,
                        double *position, double *velocity, double *mass, double *contrast);
pse_status pse_markers_import(const pse_markers *markers, const double *units, size_t n,
                              const uint64_t *id, const double *position, const double *velocity,
                              const double *mass, const double *contrast, pse_marker *each,
                              pse_error *error);

/* The state of the linear part, checked and portable like the mesh's, which is loaded first. */
size_t pse_markers_state_size(const pse_markers *markers);
void pse_markers_save(const pse_markers *markers, unsigned char *bytes);
pse_status pse_markers_load(pse_markers *markers, const pse_mesh *mesh, const unsigned char *bytes,
                            size_t size, pse_error *error);
/* The `cells` of the markers that saved this, or 0 if it is no such state. */
int pse_markers_saved_cells(const unsigned char *bytes, size_t size);

/* ---- Spectra and grids without aliasing, by interlaced cubic splines on tiles of margin 2 ---- */

typedef struct {
  uint32_t position[3]; /* in 2^-32 of the box */
  float mass;
} pse_point;

/* The least multiple or divisor of the particles' lattice that holds `side`. Others beat with it.
 */
int pse_measure_cells(int side, int lattice);
/* The modes to keep, for spectra that are whole up to half the Nyquist frequency of `cells`. */
int pse_measure_kept(int cells);
/* 0 or 1 for hot particles or markers, on a chequerboard that keeps pairs together. */
void pse_measure_halves(int side, size_t n, const uint64_t *id, unsigned char *half);
/* For `pass` 0 and then 1: clear the grid, deposit, transform unnormalised, and add the modes to
 * delta, which begins at 0. It is over the mean density of `mass`, and is 0 on Nyquist planes. */
void pse_measure_deposit(const pse_tile *tile, int pass, size_t n, const pse_point *points,
                         float *grid);
pse_status pse_measure_add(const pse_tile *tile, int pass, double mass, const float *modes,
                           float *delta, pse_error *error);
/* Sums over the modes within the kept Nyquist sphere, as [PSE_SHELLS][PSE_SHELL_SUMS]. `first` and
 * `second` are the two halves of the hot particles or markers, or NULL. */
enum {
  PSE_SHELL_MODES,
  PSE_SHELL_LN_N,
  PSE_SHELL_COLD,
  PSE_SHELL_OWN,   /* between the halves, and so free of their noise */
  PSE_SHELL_CROSS, /* of both halves with the cold matter */
  PSE_SHELL_NOISE,
  PSE_SHELL_SUMS
};
void pse_measure_power(const pse_tile *tile, const float *cold, const float *first,
                       const float *second, double *sums);

/* delta_hdm is from_cold delta_cb + from_own delta_own, where the last is of the hot particles, or
 * of the markers over the mean density of all hot matter. `flows` is pse_mesh_evaluate's ratio, and
 * `linear` that of pse_markers_linear. Without markers, it and they are NULL. */
void pse_table_hot_shares(const pse_table *table, const pse_markers *markers, size_t n_k,
                          const double *flows, const double *linear, double *from_cold,
                          double *from_own);

/* What a run folder's grids.txt asks for, at one time. */
typedef struct {
  int side, particles, ready_made_ics;
  double lattice_a;
  double excess[PSE_EXCESS_NODES]; /* of P_cb before then, from k = 0 to the particles' Nyquist */
} pse_grids;
pse_status pse_grids_parse(pse_grids *grids, const pse_table *table, const char *text, double a,
                           pse_error *error);
/* `cold` loses its excess, and `own` becomes delta_hdm. */
pse_status pse_grids_mix(const pse_grids *grids, const pse_tile *tile, const pse_table *table,
                         const pse_mesh *mesh, const pse_markers *markers, double a, float *cold,
                         float *own, pse_error *error);

/* END DECLARATIONS */

/* Of the four nodes about a point that lies `up` of a cell past the second. */
static inline void pse_cubic_weights(double up, double *weight) {
  double down = 1 - up;
  weight[0] = down * down * down / 6;
  weight[1] = 2.0 / 3 - up * up * (1 - up / 2);
  weight[2] = 2.0 / 3 - down * down * (1 - down / 2);
  weight[3] = up * up * up / 6;
}

/* The table has 64 linear pieces per octave of n2, so the leading bits of a double index it. */
static inline size_t pse_mesh_piece(double n2) {
  uint64_t bits;
  memcpy(&bits, &n2, sizeof bits);
  return (size_t)(bits >> 46) - ((size_t)1023 << 6);
}

/* g - 1 in the force on the mesh mode with n2 = nx^2 + ny^2 + nz^2 >= 1. */
static inline double pse_mesh_excess(const double *table, int n2) {
  const double *piece = table + 2 * pse_mesh_piece(n2);
  return piece[0] + piece[1] * n2;
}

#ifdef __cplusplus
}
#endif

#endif
