/* A mesh's schedule: what is planned for each time and scale. */
#include "internal.h"

static pse_status require_row(const double *row, size_t t, size_t j, size_t n_k, pse_error *error) {
  const double *earlier = t > 0 ? row - n_k * PSE_SCHEDULE_COLUMNS : NULL;
  const double *longer = j > 0 ? row - PSE_SCHEDULE_COLUMNS : NULL;
  double a = row[PSE_SCHEDULE_A], k = row[PSE_SCHEDULE_K], step = 1 + 1e-9;
  PSE_TRY(pse_require_time(a, error));
  PSE_TRY(pse_require("k in a schedule", k, 1e-12, PSE_MAX_K, error));
  if ((earlier && (a < step * earlier[PSE_SCHEDULE_A] || k != earlier[PSE_SCHEDULE_K])) ||
      (longer && (k < step * longer[PSE_SCHEDULE_K] || a != longer[PSE_SCHEDULE_A])))
    return pse_fail(error, PSE_INVALID, "a schedule needs the same rising k at each rising time");
  PSE_TRY(pse_require("the lattice's drift", row[PSE_SCHEDULE_DRIFT], -30, 30, error));
  for (int column = PSE_SCHEDULE_RESPONSE; column < PSE_SCHEDULE_COLUMNS; column++)
    PSE_TRY(pse_require("a share in a schedule", row[column], 0, 1, error));
  return PSE_OK;
}

pse_status pse_schedule_copy(pse_schedule *schedule, size_t n_a, size_t n_k, const double *rows,
                             pse_error *error) {
  PSE_TRY(pse_require("the number of a schedule's times", (double)n_a, 2, 256, error));
  PSE_TRY(pse_require("the number of a schedule's k", (double)n_k, 2, 256, error));
  for (size_t i = 0; i < n_a * n_k; i++)
    PSE_TRY(require_row(rows + i * PSE_SCHEDULE_COLUMNS, i / n_k, i % n_k, n_k, error));
  size_t count = n_a * n_k * PSE_SCHEDULE_COLUMNS;
  double *copy = (double *)malloc(count * sizeof(double));
  if (!copy)
    return pse_no_memory(error);
  for (size_t i = 0; i < count; i++)
    copy[i] = i % PSE_SCHEDULE_COLUMNS <= PSE_SCHEDULE_K ? log(rows[i]) : rows[i];
  free(schedule->rows);
  schedule->rows = copy;
  schedule->n_a = n_a;
  schedule->n_k = n_k;
  return PSE_OK;
}

/* The node below `at`, and the share of the one above. */
static size_t bracket(const double *nodes, size_t n, size_t stride, double at, double *share) {
  size_t low = 0;
  while (low + 2 < n && nodes[(low + 1) * stride] <= at)
    low++;
  double below = nodes[low * stride], above = nodes[(low + 1) * stride];
  *share = fmin(fmax((at - below) / (above - below), 0), 1);
  return low;
}

double pse_schedule_at(const pse_schedule *schedule, int column, double a, double k) {
  if (!schedule->rows)
    return column != PSE_SCHEDULE_DRIFT;
  const size_t next_k = PSE_SCHEDULE_COLUMNS, next_a = schedule->n_k * next_k;
  double u, v;
  const double *at = schedule->rows + column;
  at += next_a * bracket(schedule->rows + PSE_SCHEDULE_A, schedule->n_a, next_a, log(a), &u);
  at += next_k * bracket(schedule->rows + PSE_SCHEDULE_K, schedule->n_k, next_k, log(k), &v);
  return (1 - u) * ((1 - v) * at[0] + v * at[next_k]) +
         u * ((1 - v) * at[next_a] + v * at[next_a + next_k]);
}
