/* The MFLR step. Each direction mu of each flow obeys (d/ds + i k v mu)^2 delta = S.
 *
 * The average over mu runs along the half circle w = i mu = sin(theta) - i cos(theta), where every
 * mode decays; conjugate nodes are folded into one. With z = k v w ds and
 * K_n(z) = integral of tau^n exp(-z tau) over [0, 1], a source sum_n b_n tau^n gives exactly
 *
 *   u     <- exp(-z) u              + ds   sum_n b_n K_n
 *   delta <- exp(-z) (delta + ds u) + ds^2 sum_n b_n K_(n+1).
 *
 * Every loop marked LANES runs across k and is meant for vector instructions. */
#include "internal.h"

#if defined(__GNUC__) && !defined(__clang__) && !defined(__INTEL_COMPILER) && __GNUC__ >= 8
/* GCC would unroll these short loops first, and then vectorise only parts of them. */
#define LANES(l) _Pragma("GCC unroll 2") for (int l = 0; l < PSE_LANES; l++)
#else
#define LANES(l) for (int l = 0; l < PSE_LANES; l++)
#endif

#define SERIES_LIMIT 0.5 /* |z| below which the series hold to 1e-12 */
#define DECAYED 36.0     /* Re z beyond which exp(-z) is below rounding */

#ifdef __GNUC__
#define KERNEL static inline __attribute__((always_inline))
#define UNALIASED __restrict__
#else
#define KERNEL static inline
#define UNALIASED
#endif

typedef struct {
  double re[PSE_LANES], im[PSE_LANES];
} complex_lanes;

typedef struct {
  complex_lanes decay, K[4];
} propagator;

/* The positive root number `index` of the Legendre polynomial P_n, and its Gauss weight. */
static double legendre_root(int n, int index, double *weight) {
  double x = cos(PSE_PI * (index + 0.75) / (n + 0.5)), slope = 1;
  for (int iteration = 0; iteration < 8; iteration++) {
    double previous = 1, current = x;
    for (int m = 2; m <= n; m++) {
      double next = ((2 * m - 1) * x * current - (m - 1) * previous) / m;
      previous = current;
      current = next;
    }
    slope = n * (x * current - previous) / (x * x - 1);
    x -= current / slope;
  }
  *weight = 2 / ((1 - x * x) * slope * slope);
  return x;
}

void pse_mflr_place_directions(pse_direction *directions, size_t n_directions) {
  double norm = 0;
  for (size_t j = 0; j < n_directions; j++) {
    pse_direction *d = &directions[j];
    double weight, angle = PSE_PI / 2 * legendre_root(2 * (int)n_directions, (int)j, &weight);
    d->w_re = cos(angle);
    d->w_im = sin(angle);
    d->weight_re = weight * d->w_re;
    d->weight_im = weight * d->w_im;
    norm += d->weight_re;
    double re = 1, im = 0; /* (-w)^m/m! */
    for (int m = 0; m < PSE_SERIES_TERMS; m++) {
      d->exp_re[m] = re;
      d->exp_im[m] = im;
      d->k3_re[m] = re / (m + 4);
      d->k3_im[m] = im / (m + 4);
      double next = -(re * d->w_re - im * d->w_im) / (m + 1);
      im = -(re * d->w_im + im * d->w_re) / (m + 1);
      re = next;
    }
  }
  /* One normalisation makes both limits in k exact. */
  for (size_t j = 0; j < n_directions; j++) {
    directions[j].weight_re /= norm;
    directions[j].weight_im /= norm;
  }
}

/* The attractor, as the rational function of lambda = k v w that is exact in both limits:
 * u = S/(lambda + S/u_cb),  delta = u/(lambda + u_cb/delta_cb). */
void pse_mflr_start_block(pse_mflr *mflr, size_t block, const double *source) {
  pse_block *b = &mflr->blocks[block];
  pse_mode *mode = mflr->modes + block * mflr->n_modes;
  LANES (l)
    b->delta_hdm[l] = 0;
  for (size_t i = 0; i < mflr->response->n_flows; i++)
    for (size_t j = 0; j < mflr->n_directions; j++, mode++) {
      const pse_direction *d = &mflr->directions[j];
      LANES (l) {
        double kv = b->k[l] * mflr->response->speed[i], im = kv * d->w_im;
        double re = kv * d->w_re + source[l] / b->u_cb[l], size = re * re + im * im;
        mode->u_re[l] = source[l] * re / size;
        mode->u_im[l] = -source[l] * im / size;
        re = kv * d->w_re + b->u_cb[l] / b->delta_cb[l];
        size = re * re + im * im;
        mode->delta_re[l] = (mode->u_re[l] * re + mode->u_im[l] * im) / size;
        mode->delta_im[l] = (mode->u_im[l] * re - mode->u_re[l] * im) / size;
        b->delta_hdm[l] += mflr->response->share[i] *
                           (d->weight_re * mode->delta_re[l] - d->weight_im * mode->delta_im[l]);
      }
    }
}

/* Estrin's scheme: its chain of dependent operations is a third as long as Horner's. */
KERNEL double series(const double *c, double x) {
  double x2 = x * x, x4 = x2 * x2;
  double low = c[0] + c[1] * x + x2 * (c[2] + c[3] * x);
  double middle = c[4] + c[5] * x + x2 * (c[6] + c[7] * x);
  double high = c[8] + c[9] * x + x2 * (c[10] + c[11] * x);
  return low + x4 * (middle + x4 * high);
}

/* Small z: series for exp(-z) and K_3, then K_(n-1) = (z K_n + exp(-z))/n. */
KERNEL void propagate_slow(const pse_direction *UNALIASED d, const double *UNALIASED x,
                           propagator *UNALIASED p) {
  LANES (l) {
    p->decay.re[l] = series(d->exp_re, x[l]);
    p->decay.im[l] = series(d->exp_im, x[l]);
    p->K[3].re[l] = series(d->k3_re, x[l]);
    p->K[3].im[l] = series(d->k3_im, x[l]);
  }
  for (int n = 3; n > 0; n--)
    LANES (l) {
      double z_re = x[l] * d->w_re, z_im = x[l] * d->w_im, re = p->K[n].re[l], im = p->K[n].im[l];
      p->K[n - 1].re[l] = (z_re * re - z_im * im + p->decay.re[l]) * (1.0 / n);
      p->K[n - 1].im[l] = (z_re * im + z_im * re + p->decay.im[l]) * (1.0 / n);
    }
}

/* exp(-z) for |z| up to `largest`: the series at z/2^m, squared m times. */
KERNEL void exponentiate(const pse_direction *UNALIASED d, const double *UNALIASED x,
                         double largest, complex_lanes *UNALIASED decay) {
  double limit = DECAYED / d->w_re, scale = 1;
  int squarings = 0;
  for (largest = largest < limit ? largest : limit; largest * scale > SERIES_LIMIT; squarings++)
    scale *= 0.5;
  double reduced[PSE_LANES];
  LANES (l)
    reduced[l] = x[l] < limit ? x[l] : limit;
  LANES (l) {
    decay->re[l] = series(d->exp_re, scale * reduced[l]);
    decay->im[l] = series(d->exp_im, scale * reduced[l]);
  }
  for (; squarings > 0; squarings--)
    LANES (l) {
      double re = decay->re[l], im = decay->im[l];
      decay->re[l] = re * re - im * im;
      decay->im[l] = 2 * re * im;
    }
  LANES (l) {
    double re = decay->re[l], im = decay->im[l];
    decay->re[l] = x[l] < limit ? re : 0;
    decay->im[l] = x[l] < limit ? im : 0;
  }
}

/* Large z: K_0 = (1 - exp(-z))/z and K_n = (n K_(n-1) - exp(-z))/z, where 1/w is w's conjugate. */
KERNEL void propagate_fast(const pse_direction *UNALIASED d, const double *UNALIASED x,
                           double smallest, double largest, propagator *UNALIASED p) {
  if (smallest * d->w_re < DECAYED)
    exponentiate(d, x, largest, &p->decay);
  else
    LANES (l)
      p->decay.re[l] = p->decay.im[l] = 0;
  LANES (l) {
    double inverse = 1 / x[l], c = inverse * d->w_re, s = -inverse * d->w_im;
    double re = 1 - p->decay.re[l], im = -p->decay.im[l];
    for (int n = 0; n < 4; n++) {
      p->K[n].re[l] = re * c - im * s;
      p->K[n].im[l] = re * s + im * c;
      re = (n + 1) * p->K[n].re[l] - p->decay.re[l];
      im = (n + 1) * p->K[n].im[l] - p->decay.im[l];
    }
  }
}

KERNEL void blend(const double *UNALIASED x, const complex_lanes *UNALIASED slow,
                  complex_lanes *UNALIASED fast) {
  LANES (l) {
    double slow_re = slow->re[l], slow_im = slow->im[l], re = fast->re[l], im = fast->im[l];
    fast->re[l] = x[l] < SERIES_LIMIT ? slow_re : re;
    fast->im[l] = x[l] < SERIES_LIMIT ? slow_im : im;
  }
}

KERNEL void propagate(const pse_direction *UNALIASED d, const double *UNALIASED x, double smallest,
                      double largest, propagator *UNALIASED p) {
  if (largest <= SERIES_LIMIT) {
    propagate_slow(d, x, p);
    return;
  }
  double bounded[PSE_LANES];
  LANES (l)
    bounded[l] = x[l] > SERIES_LIMIT ? x[l] : SERIES_LIMIT;
  propagate_fast(d, bounded, smallest, largest, p);
  if (smallest < SERIES_LIMIT) {
    propagator slow;
    LANES (l)
      bounded[l] = x[l] < SERIES_LIMIT ? x[l] : SERIES_LIMIT;
    propagate_slow(d, bounded, &slow);
    blend(x, &slow.decay, &p->decay);
    for (int n = 0; n < 4; n++)
      blend(x, &slow.K[n], &p->K[n]);
  }
}

/* What the source b adds to a mode. Its coefficients already hold one factor of the step h. */
KERNEL void drive(const propagator *UNALIASED p, const double (*UNALIASED b)[PSE_LANES], double h,
                  pse_mode *UNALIASED gain) {
  LANES (l) {
    double b0 = b[0][l], b1 = b[1][l], b2 = b[2][l];
    gain->u_re[l] = b0 * p->K[0].re[l] + b1 * p->K[1].re[l] + b2 * p->K[2].re[l];
    gain->u_im[l] = b0 * p->K[0].im[l] + b1 * p->K[1].im[l] + b2 * p->K[2].im[l];
    gain->delta_re[l] = h * (b0 * p->K[1].re[l] + b1 * p->K[2].re[l] + b2 * p->K[3].re[l]);
    gain->delta_im[l] = h * (b0 * p->K[1].im[l] + b1 * p->K[2].im[l] + b2 * p->K[3].im[l]);
  }
}

KERNEL void stream(const complex_lanes *UNALIASED decay, const pse_mode *UNALIASED gain, double h,
                   pse_mode *UNALIASED mode) {
  LANES (l) {
    double c = decay->re[l], s = decay->im[l], u_re = mode->u_re[l], u_im = mode->u_im[l];
    double re = mode->delta_re[l] + h * u_re, im = mode->delta_im[l] + h * u_im;
    mode->delta_re[l] = c * re - s * im + gain->delta_re[l];
    mode->delta_im[l] = c * im + s * re + gain->delta_im[l];
    mode->u_re[l] = c * u_re - s * u_im + gain->u_re[l];
    mode->u_im[l] = c * u_im + s * u_re + gain->u_im[l];
  }
}

KERNEL void add_monopole(const pse_direction *UNALIASED d, double share,
                         const pse_mode *UNALIASED mode, double *UNALIASED sum) {
  double re = share * d->weight_re, im = share * d->weight_im;
  LANES (l)
    sum[l] += re * mode->delta_re[l] - im * mode->delta_im[l];
}

KERNEL void complete(const pse_mode *UNALIASED unit, const double *UNALIASED end_source,
                     pse_mode *UNALIASED mode) {
  LANES (l) {
    mode->delta_re[l] += end_source[l] * unit->delta_re[l];
    mode->delta_im[l] += end_source[l] * unit->delta_im[l];
    mode->u_re[l] += end_source[l] * unit->u_re[l];
    mode->u_im[l] += end_source[l] * unit->u_im[l];
  }
}

KERNEL void step_block(pse_mflr *mflr, size_t block, const pse_step *step, const pse_source *source,
                       double *end_source) {
  const pse_response *r = mflr->response;
  pse_block *b = &mflr->blocks[block];
  pse_mode *modes = mflr->modes + block * mflr->n_modes;
  double h = step->length, k_min = b->k[0], k_max = b->k[0];
  for (int l = 1; l < PSE_LANES; l++) {
    k_min = b->k[l] < k_min ? b->k[l] : k_min;
    k_max = b->k[l] > k_max ? b->k[l] : k_max;
  }
  double known[3][PSE_LANES], unit[3][PSE_LANES];
  for (int n = 0; n < 3; n++)
    LANES (l) {
      known[n][l] = h * source->known[n][l];
      unit[n][l] = h * source->unit[n][l];
    }

  double hdm_known[PSE_LANES] = {0}, hdm_unit[PSE_LANES] = {0}, S1[PSE_LANES];
  for (size_t i = 0, m = 0; i < r->n_flows; i++) {
    double reach = r->speed[i] * h, x[PSE_LANES];
    LANES (l)
      x[l] = b->k[l] * reach;
    for (size_t j = 0; j < mflr->n_directions; j++, m++) {
      const pse_direction *d = &mflr->directions[j];
      propagator p;
      pse_mode gain;
      propagate(d, x, k_min * reach, k_max * reach, &p);
      drive(&p, (const double(*)[PSE_LANES])known, h, &gain);
      stream(&p.decay, &gain, h, &modes[m]);
      drive(&p, (const double(*)[PSE_LANES])unit, h, &mflr->scratch[m]);
      add_monopole(d, r->share[i], &modes[m], hdm_known);
      add_monopole(d, r->share[i], &mflr->scratch[m], hdm_unit);
    }
  }

  /* S1 = (3/2) Omega_m a1 delta_m, and delta_m is linear in S1. */
  double c = 1.5 * r->Omega_m * step->a1, f_cb = r->f_cb, f_hdm = r->f_hdm;
  LANES (l)
    S1[l] = c * (f_cb * source->cb_known[l] + f_hdm * hdm_known[l]) /
            (1 - c * (f_cb * source->cb_unit[l] + f_hdm * hdm_unit[l]));
  for (size_t m = 0; m < mflr->n_modes; m++)
    complete(&mflr->scratch[m], S1, &modes[m]);
  LANES (l)
    b->delta_hdm[l] = hdm_known[l] + S1[l] * hdm_unit[l];
  memcpy(end_source, S1, sizeof S1);
}

/* A portable x86-64 build carries a second copy of the step for processors with AVX2. */
#if defined(__GNUC__) && defined(__x86_64__) && !defined(__AVX2__) && !defined(PSE_NO_DISPATCH)
#define HAS_WIDE_COPY
__attribute__((target("avx2,fma"))) static void step_block_wide(pse_mflr *mflr, size_t block,
                                                                const pse_step *step,
                                                                const pse_source *source,
                                                                double *end_source) {
  step_block(mflr, block, step, source, end_source);
}
#endif

void pse_mflr_step_block(pse_mflr *mflr, size_t block, const pse_step *step,
                         const pse_source *source, double *end_source) {
#ifdef HAS_WIDE_COPY
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    step_block_wide(mflr, block, step, source, end_source);
    return;
  }
#endif
  step_block(mflr, block, step, source, end_source);
}
