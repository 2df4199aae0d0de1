/* The linear system through time: self-consistent, or driven by a given delta_cb. */
#include "internal.h"

void pse_mflr_free(pse_mflr *mflr) {
  if (!mflr)
    return;
  pse_response_free(mflr->response);
  free(mflr->blocks);
  free(mflr->directions);
  free(mflr->modes);
  free(mflr);
}

static double block_source(const pse_response *r, const pse_block *b, int l, double a) {
  return 1.5 * r->Omega_m * a * (r->f_cb * b->delta_cb[l] + r->f_hdm * b->delta_hdm[l]);
}

/* The last block is filled up with copies of the last k. */
static size_t lane_index(const pse_mflr *system, size_t block, int lane) {
  size_t j = block * PSE_LANES + (size_t)lane;
  return j < system->n_k ? j : system->n_k - 1;
}

/* Meszaros's growing mode has f = 3 W/(2 + W), where W is the share of the density that clusters.
 */
static void start_system(pse_mflr *system, const double *k) {
  const pse_response *r = system->response;
  double a = system->a = PSE_A_FIRST, clock = a * a * pse_expansion_rate(&r->expansion, a);
  for (size_t block = 0; block < system->n_blocks; block++) {
    pse_block *b = &system->blocks[block];
    double source[PSE_LANES];
    for (int l = 0; l < PSE_LANES; l++) {
      b->k[l] = k[lane_index(system, block, l)];
      b->delta_cb[l] = 1;
      b->delta_hdm[l] = pse_response_ratio(r, b->k[l], a);
      source[l] = block_source(r, b, l, a);
      double clustering = source[l] / (1.5 * clock * clock);
      b->u_cb[l] = clock * 3 * clustering / (2 + clustering);
    }
    if (system->n_modes > 0)
      pse_mflr_start_block(system, block, source);
  }
}

pse_status pse_linear_create(pse_mflr **system, const pse_response *response, size_t n_k,
                             const double *k, pse_error *error) {
  *system = NULL;
  PSE_TRY(pse_require("the number of k", (double)n_k, 1, 1e9, error));
  PSE_TRY(pse_require_k(n_k, k, error));
  pse_mflr *s = (pse_mflr *)calloc(1, sizeof *s);
  if (!s)
    return pse_no_memory(error);
  s->n_k = n_k;
  s->n_blocks = (n_k + PSE_LANES - 1) / PSE_LANES;
  s->n_directions = (size_t)response->angular_nodes / 2;
  s->n_modes = response->method == PSE_MFLR ? response->n_flows * s->n_directions : 0;
  s->blocks = (pse_block *)calloc(s->n_blocks, sizeof(pse_block));
  s->directions = (pse_direction *)calloc(s->n_directions, sizeof(pse_direction));
  s->modes = (pse_mode *)calloc((s->n_blocks + 1) * s->n_modes + 1, sizeof(pse_mode));
  if (!s->blocks || !s->directions || !s->modes ||
      pse_response_copy(&s->response, response, error) != PSE_OK) {
    pse_mflr_free(s);
    return pse_no_memory(error);
  }
  s->scratch = s->modes + s->n_blocks * s->n_modes;
  pse_mflr_place_directions(s->directions, s->n_directions);
  start_system(s, k);
  *system = s;
  return PSE_OK;
}

static int count_steps(const pse_mflr *system, double a) {
  return a > system->a ? (int)ceil(log(a / system->a) / system->response->step) : 0;
}

/* The first of `remaining` equal steps in ln a. */
static pse_step plan_step(const pse_mflr *system, double a, int remaining) {
  const pse_expansion *expansion = &system->response->expansion;
  pse_step step;
  step.a0 = system->a;
  step.a1 = remaining > 1 ? step.a0 * pow(a / step.a0, 1.0 / remaining) : a;
  double middle = sqrt(step.a0 * step.a1),
         second = pse_expansion_interval(expansion, middle, step.a1);
  step.length = pse_expansion_interval(expansion, step.a0, middle) + second;
  /* A step of a few rounding errors has no resolvable middle. */
  step.tau_middle = step.a1 > step.a0 * (1 + 1e-9) ? second / step.length : 0.5;
  return step;
}

/* The parabola through S0, S1 and a middle value. That value is exact if S is a power of a that
 * grows by `rise` in each half step; `bend` corrects for the power's change. */
static void shape_source(pse_source *source, int l, const pse_step *step, double S0, double rise,
                         double bend) {
  double t = step->tau_middle, scale = 1 / (t * (t - 1));
  source->known[0][l] = 0;
  source->known[2][l] = S0 * (0.5 * bend * rise - t) * scale;
  source->known[1][l] = S0 - source->known[2][l];
  source->unit[0][l] = 1;
  source->unit[2][l] = (0.5 * bend / rise - 1 + t) * scale;
  source->unit[1][l] = -1 - source->unit[2][l];
}

/* The integral of tau^power b(tau) over the step. */
static double source_moment(const double *b, int l, int power) {
  return b[l] / (power + 1) + b[PSE_LANES + l] / (power + 2) + b[2 * PSE_LANES + l] / (power + 3);
}

static void close_without_memory(const pse_response *r, pse_block *b, const pse_step *step,
                                 const pse_source *source, double *end_source) {
  for (int l = 0; l < PSE_LANES; l++) {
    double ratio = pse_response_ratio(r, b->k[l], step->a1);
    double c = 1.5 * r->Omega_m * step->a1 * (r->f_cb + r->f_hdm * ratio);
    end_source[l] = c * source->cb_known[l] / (1 - c * source->cb_unit[l]);
    b->delta_hdm[l] = ratio * end_source[l] / c;
  }
}

static int passes_match(const pse_mflr *system, double a0, double a1) {
  const double a = PSE_A_MATCH * (1 - 1e-12);
  return system->response->n_match > 0 && system->n_modes > 0 && a0 < a && a <= a1;
}

static void match_flows(pse_mflr *system) {
  const pse_response *r = system->response;
  for (size_t j = 0; j < system->n_blocks * PSE_LANES; j++) {
    size_t block = j / PSE_LANES, l = j % PSE_LANES;
    double ln_k = log(fmax(system->blocks[block].k[l], 1e-300));
    double density = pse_interpolate(r->n_match, r->match[0], r->match[1], ln_k);
    double velocity = pse_interpolate(r->n_match, r->match[0], r->match[2], ln_k);
    system->blocks[block].delta_hdm[l] *= density;
    pse_mode *mode = system->modes + block * system->n_modes;
    for (size_t m = 0; m < system->n_modes; m++, mode++) {
      mode->delta_re[l] *= density;
      mode->delta_im[l] *= density;
      mode->u_re[l] *= velocity;
      mode->u_im[l] *= velocity;
    }
  }
}

static void kick_by_pressure(pse_mflr *system, double a, double span) {
  const pse_response *r = system->response;
  for (size_t block = 0; r->sound > 0 && block < system->n_blocks; block++) {
    pse_block *b = &system->blocks[block];
    for (int l = 0; l < PSE_LANES; l++)
      b->u_cb[l] +=
          span * 1.5 * r->Omega_cb * a * pse_response_pressure(r, b->k[l], a) * b->delta_cb[l];
  }
}

/* The cold matter is a flow at rest: d^2 delta_cb/ds^2 = S. */
static void step_coupled(pse_mflr *system, const pse_step *step) {
  const pse_response *r = system->response;
  double h = step->length, width = log(step->a1 / step->a0);
  double clock = step->a0 * step->a0 * pse_expansion_rate(&r->expansion, step->a0);
  double drag = 2 + pse_expansion_slope(&r->expansion, step->a0);
  kick_by_pressure(system, step->a0, h / 2);
  for (size_t block = 0; block < system->n_blocks; block++) {
    pse_block *b = &system->blocks[block];
    pse_source source;
    const double *known = (const double *)source.known, *unit = (const double *)source.unit;
    double S1[PSE_LANES];
    for (int l = 0; l < PSE_LANES; l++) {
      double S0 = block_source(r, b, l, step->a0), f = b->u_cb[l] / (clock * b->delta_cb[l]);
      double f_slope = S0 / (clock * clock * b->delta_cb[l]) - f * (f + drag);
      double x = 0.5 * width * (1 + f);
      shape_source(&source, l, step, S0, 1 + x * (1 + 0.5 * x), 1 - f_slope * width * width / 8);
      source.cb_known[l] = b->delta_cb[l] + h * (b->u_cb[l] + h * source_moment(known, l, 1));
      source.cb_unit[l] = h * h * source_moment(unit, l, 1);
    }
    if (system->n_modes > 0)
      pse_mflr_step_block(system, block, step, &source, S1);
    else
      close_without_memory(r, b, step, &source, S1);
    for (int l = 0; l < PSE_LANES; l++) {
      b->delta_cb[l] = source.cb_known[l] + S1[l] * source.cb_unit[l];
      b->u_cb[l] += h * (source_moment(known, l, 0) + S1[l] * source_moment(unit, l, 0));
    }
  }
  kick_by_pressure(system, step->a1, h / 2);
  system->a = step->a1;
  if (passes_match(system, step->a0, step->a1))
    match_flows(system);
}

void pse_linear_evolve(pse_mflr *system, double a) {
  if (passes_match(system, system->a, a) && a > PSE_A_MATCH)
    pse_linear_evolve(system, PSE_A_MATCH);
  for (int remaining = count_steps(system, a); remaining > 0; remaining--) {
    pse_step step = plan_step(system, a, remaining);
    step_coupled(system, &step);
  }
}

/* The growing mode forgets an early error in all but its amplitude, so steps may be the longer,
 * the earlier they are before the first output. */
static void hasten(pse_mflr *system, double a, double first_output) {
  double usual = system->response->step;
  if (passes_match(system, system->a, a))
    pse_linear_evolve(system, PSE_A_MATCH);
  while (system->a < a) {
    double width = usual * fmax(1.5, fmin(1.25 * pow(first_output / system->a, 0.8), 8));
    pse_step step = plan_step(system, a, (int)ceil(log(a / system->a) / fmin(width, 0.5)));
    step_coupled(system, &step);
  }
}

pse_status pse_mflr_create(pse_mflr **mflr, const pse_response *response, size_t n_k,
                           const double *k, double a, pse_error *error) {
  *mflr = NULL;
  if (response->method != PSE_MFLR)
    return pse_fail(error, PSE_INVALID, "driven flows need the method MFLR");
  PSE_TRY(pse_require_time(a, error));
  PSE_TRY(pse_linear_create(mflr, response, n_k, k, error));
  pse_linear_evolve(*mflr, a);
  return PSE_OK;
}

/* Over this `part` of the growth's logarithm. */
static void drive_flows(pse_mflr *mflr, double a, const double *growth, double part) {
  int steps = count_steps(mflr, a);
  for (int remaining = steps; remaining > 0; remaining--) {
    pse_step step = plan_step(mflr, a, remaining);
    for (size_t block = 0; block < mflr->n_blocks; block++) {
      pse_block *b = &mflr->blocks[block];
      pse_source source;
      double S1[PSE_LANES];
      for (int l = 0; l < PSE_LANES; l++) {
        double gain = pow(growth[lane_index(mflr, block, l)], part / steps);
        shape_source(&source, l, &step, block_source(mflr->response, b, l, step.a0),
                     sqrt(gain * step.a1 / step.a0), 1);
        source.cb_known[l] = b->delta_cb[l] *= gain;
        source.cb_unit[l] = 0;
      }
      pse_mflr_step_block(mflr, block, &step, &source, S1);
    }
    mflr->a = step.a1;
  }
}

pse_status pse_mflr_advance(pse_mflr *mflr, double a, const double *growth, pse_error *error) {
  PSE_TRY(pse_require("the scale factor", a, mflr->a, PSE_A_LAST, error));
  for (size_t j = 0; j < mflr->n_k; j++)
    PSE_TRY(pse_require("the growth of delta_cb", growth[j], 1e-100, 1e100, error));
  double before = 0;
  if (passes_match(mflr, mflr->a, a)) {
    double then = fmin(PSE_A_MATCH, a);
    before = log(then / mflr->a) / log(a / mflr->a);
    drive_flows(mflr, then, growth, before);
    match_flows(mflr);
  }
  drive_flows(mflr, a, growth, 1 - before);
  return PSE_OK;
}

/* The monopoles of delta, of u, and of d delta/ds = u - k v w delta. */
void pse_mflr_read_flows(const pse_mflr *mflr, double *density, double *velocity, double *rate) {
  const pse_response *r = mflr->response;
  double clock = mflr->a * mflr->a * pse_expansion_rate(&r->expansion, mflr->a);
  for (size_t j = 0; j < mflr->n_k; j++) {
    size_t block = j / PSE_LANES, l = j % PSE_LANES;
    const pse_block *b = &mflr->blocks[block];
    const pse_mode *mode = mflr->modes + block * mflr->n_modes;
    for (size_t i = 0; i < r->n_flows; i++) {
      double delta = 0, u = 0, w_delta = 0;
      for (size_t n = 0; n < mflr->n_directions; n++, mode++) {
        const pse_direction *d = &mflr->directions[n];
        double re = mode->delta_re[l], im = mode->delta_im[l];
        delta += d->weight_re * re - d->weight_im * im;
        u += d->weight_re * mode->u_re[l] - d->weight_im * mode->u_im[l];
        w_delta += d->weight_re * (d->w_re * re - d->w_im * im) -
                   d->weight_im * (d->w_re * im + d->w_im * re);
      }
      if (density)
        density[i * mflr->n_k + j] = delta / b->delta_cb[l];
      if (velocity)
        velocity[i * mflr->n_k + j] = u / (clock * b->delta_cb[l]);
      if (rate)
        rate[i * mflr->n_k + j] = (u - b->k[l] * r->speed[i] * w_delta) / (clock * b->delta_cb[l]);
    }
  }
}

void pse_mflr_read(const pse_mflr *mflr, double *hdm_over_cb, double *flow_density,
                   double *flow_velocity) {
  for (size_t j = 0; hdm_over_cb && j < mflr->n_k; j++) {
    const pse_block *b = &mflr->blocks[j / PSE_LANES];
    hdm_over_cb[j] = b->delta_hdm[j % PSE_LANES] / b->delta_cb[j % PSE_LANES];
  }
  if (flow_density || flow_velocity)
    pse_mflr_read_flows(mflr, flow_density, flow_velocity, NULL);
}

static double *output_row(double *output, size_t index, size_t length) {
  return output ? output + index * length : NULL;
}

static void read_cold(const pse_mflr *system, double *delta_cb, double *growth_rate,
                      double *g_tilde) {
  const pse_response *r = system->response;
  double clock = system->a * system->a * pse_expansion_rate(&r->expansion, system->a);
  for (size_t j = 0; j < system->n_k; j++) {
    const pse_block *b = &system->blocks[j / PSE_LANES];
    size_t l = j % PSE_LANES;
    if (delta_cb)
      delta_cb[j] = b->delta_cb[l];
    if (growth_rate)
      growth_rate[j] = b->u_cb[l] / (clock * b->delta_cb[l]);
    if (g_tilde)
      g_tilde[j] = pse_response_g_tilde(r, b->delta_hdm[l] / b->delta_cb[l]);
  }
}

/* delta_i = G_i delta_m, with delta_m to the order that makes the flows sum to delta_hdm. */
static void read_generalised_flows(const pse_response *r, double a, size_t n_k, const double *k,
                                   double *flow_density) {
  for (size_t j = 0; j < n_k; j++) {
    double x = k[j] / pse_response_free_streaming(r, a);
    double m_over_cb = pse_generalised_ratio(r, x, r->order) / pse_generalised_ratio(r, x, 1);
    for (size_t i = 0; i < r->n_flows; i++)
      flow_density[i * n_k + j] = m_over_cb * pse_generalised_flow(x * r->speed[i]);
  }
}

static pse_status require_rising_times(size_t n_a, const double *a, pse_error *error) {
  for (size_t t = 0; t < n_a; t++) {
    PSE_TRY(pse_require_time(a[t], error));
    if (t > 0 && a[t] < a[t - 1])
      return pse_fail(error, PSE_INVALID, "scale factors must rise, but %.9g follows %.9g", a[t],
                      a[t - 1]);
  }
  return PSE_OK;
}

pse_status pse_response_solve(const pse_response *response, size_t n_k, const double *k, size_t n_a,
                              const double *a, double *delta_cb, double *growth_rate,
                              double *g_tilde, double *hdm_over_cb, double *flow_density,
                              double *flow_velocity, pse_error *error) {
  int exact = response->method == PSE_MFLR;
  if (flow_velocity && !exact)
    return pse_fail(error, PSE_INVALID, "only MFLR has the flows' velocities");
  if (flow_density && !exact && response->method != PSE_GENERALISED)
    return pse_fail(error, PSE_INVALID, "only MFLR and generalised SuperEasy have single flows");
  PSE_TRY(require_rising_times(n_a, a, error));
  pse_mflr *system;
  PSE_TRY(pse_linear_create(&system, response, n_k, k, error));
  for (size_t t = 0; t < n_a; t++) {
    pse_linear_evolve(system, a[t]);
    read_cold(system, output_row(delta_cb, t, n_k), output_row(growth_rate, t, n_k),
              output_row(g_tilde, t, n_k));
    double *flows = output_row(flow_density, t, response->n_flows * n_k);
    pse_mflr_read(system, output_row(hdm_over_cb, t, n_k), exact ? flows : NULL,
                  output_row(flow_velocity, t, response->n_flows * n_k));
    if (flows && !exact && response->n_flows > 0)
      read_generalised_flows(response, a[t], n_k, k, flows);
  }
  pse_mflr_free(system);
  return PSE_OK;
}

pse_status pse_response_solve_late(const pse_response *response, size_t n_k, const double *k,
                                   size_t n_a, const double *a, double *delta_cb,
                                   double *growth_rate, double *hdm_over_cb, pse_error *error) {
  PSE_TRY(require_rising_times(n_a, a, error));
  pse_mflr *system;
  PSE_TRY(pse_linear_create(&system, response, n_k, k, error));
  for (size_t t = 0; t < n_a; t++) {
    hasten(system, a[t], a[0]);
    read_cold(system, output_row(delta_cb, t, n_k), output_row(growth_rate, t, n_k), NULL);
    pse_mflr_read(system, output_row(hdm_over_cb, t, n_k), NULL, NULL);
  }
  pse_mflr_free(system);
  return PSE_OK;
}
