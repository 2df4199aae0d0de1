/* The short-range force between pairs, and the links between friends. */
#include "tree.h"

enum { LISTED = 240, ROOM = LISTED + WIDTH };

/* A leaf's particles, the masses that wait to pull on them, and the sums so far. */
typedef struct {
  eight at[4], sum[4];
  float listed[4][ROOM];
  const leaf_points *leaves;
  bounds own;
  float cut2, core2, smooth[3], most;
  size_t count;
  uint64_t pairs;
} pulling;

/* The places in the list of the masses that are within the cut of the leaf's bounds. */
INLINE size_t sift(const pulling *work, unsigned char *near) {
  int is_near[ROOM];
  const four low = work->own.low, high = work->own.high;
  for (size_t first = 0; first < work->count; first += WIDTH)
    EACH_LANE(l) {
      const float *at = work->listed[0] + first + l;
      float x = at[0] - smaller(larger(at[0], low[0]), high[0]);
      float y = at[ROOM] - smaller(larger(at[ROOM], low[1]), high[1]);
      float z = at[2 * ROOM] - smaller(larger(at[2 * ROOM], low[2]), high[2]);
      (is_near + first)[l] = x * x + y * y + z * z < work->cut2;
    }
  size_t count = 0;
  _Pragma("GCC unroll 4") for (size_t p = 0; p < work->count; p++) {
    near[count] = (unsigned char)p;
    count += (size_t)is_near[p];
  }
  return count;
}

/* The pull over the distance is m/r^3, less the cloud's. In one loop, the root and the division
 * would make a longer chain than the processor can overlap with the next pair's. */
CLONED static void flush(pulling *work) {
  unsigned char near[ROOM];
  const size_t count = sift(work, near);
  const eight x = work->at[0], y = work->at[1], z = work->at[2];
  const float core2 = work->core2, most = work->most;
  const float s0 = work->smooth[0], s1 = work->smooth[1], s2 = work->smooth[2];
  float square[ROOM][WIDTH], factor[ROOM][WIDTH];
  for (size_t p = 0; p < count; p++) {
    const float *other = work->listed[0] + near[p];
    eight dx = other[0] - x, dy = other[ROOM] - y, dz = other[2 * ROOM] - z;
    *(eight *)square[p] = dx * dx + dy * dy + dz * dz;
    EACH_LANE(l) { factor[p][l] = sqrtf(square[p][l] = larger(square[p][l], core2)); }
  }
  eight ax = work->sum[0], ay = work->sum[1], az = work->sum[2], rate = work->sum[3];
  for (size_t p = 0; p < count; p++) {
    const float *other = work->listed[0] + near[p];
    float each[WIDTH], blurred[WIDTH];
    EACH_LANE(l) {
      float r2 = square[p][l];
      each[l] = larger(1 / (r2 * factor[p][l]) - (s0 + r2 * (s1 + r2 * s2)), 0);
      blurred[l] = smaller(each[l], most);
    }
    eight pull = other[3 * ROOM] * *(eight *)each;
    ax += pull * (other[0] - x);
    ay += pull * (other[ROOM] - y);
    az += pull * (other[2 * ROOM] - z);
    rate += other[3 * ROOM] * *(eight *)blurred;
  }
  work->sum[0] = ax, work->sum[1] = ay, work->sum[2] = az, work->sum[3] = rate;
  work->pairs += WIDTH * count;
  work->count = 0;
}

INLINE void list_mass(void *state, four centre) {
  pulling *work = (pulling *)state;
  for (int i = 0; i < 4; i++)
    work->listed[i][work->count] = centre[i];
  if (++work->count >= LISTED)
    flush(work);
}

INLINE void list_leaf(void *state, size_t leaf, four offset) {
  pulling *work = (pulling *)state;
  const size_t count = work->count;
  const leaf_points *from = work->leaves + leaf;
  for (int i = 0; i < 4; i++)
    *(eight *)(work->listed[i] + count) = from->along[i] + offset[i];
  if ((work->count = count + WIDTH) >= LISTED)
    flush(work);
}

INLINE void prefetch_result(const pse_box_tree *tree, size_t who, double kick) {
  const pse_box_body *body = body_of(tree, &who);
  if (kick == 0) {
    __builtin_prefetch(body->pull + who);
  } else {
    prefetch_particle(body->velocity, who);
    prefetch_particle(body->position, who);
  }
}

INLINE void deliver(const pse_box_tree *tree, const pulling *work, size_t leaf, size_t count,
                    double kick) {
  const double unit = tree->box / tree->side;
  for (size_t p = 0; p < count; p++) {
    size_t who = tree->who[WIDTH * leaf + p];
    const pse_box_body *body = body_of(tree, &who);
    for (size_t i = 0; i < 3; i++) {
      double pull = work->sum[i][p] * unit;
      if (kick == 0) {
        body->pull[who][i] = (float)pull;
      } else {
        body->velocity[3 * who + i] += kick * pull;
        body->position[3 * who + i] -= kick * pull * tree->time;
      }
    }
    if (kick == 0) /* each particle has met itself */
      body->pull[who][3] = work->sum[3][p] - work->most * work->at[3][p];
  }
}

CLONED uint64_t pse_box_tree_pull(const pse_box_tree *tree, const pse_box_split *split, double kick,
                                  size_t first, size_t last) {
  const double unit = tree->box / tree->side, cut = split->cut / unit, core = split->core / unit;
  pulling work = {.leaves = (const leaf_points *)tree->points,
                  .cut2 = (float)(cut * cut),
                  .core2 = (float)(core * core)};
  const visitor rules = {(float)cut, (float)(split->opening * split->opening), work.cut2 / 16,
                         list_leaf, list_mass};
  const double blur = fmax(split->blur / unit, core);
  double most = pow(blur, -3);
  for (int i = 0; i < 3; i++) {
    work.smooth[i] = (float)(CLOUD[i] / pow(cut, 3 + 2 * i));
    most -= work.smooth[i] * pow(blur, 2 * i);
  }
  work.most = larger((float)most, 0);
  for (size_t leaf = first, block = 0; leaf < last; leaf++) {
    block = block_of(tree, leaf, block);
    for (size_t p = 0; p < WIDTH; p++)
      prefetch_result(tree, tree->who[WIDTH * leaf + p], kick);
    for (int i = 0; i < 4; i++) {
      work.at[i] = work.leaves[leaf].along[i];
      work.sum[i] = (eight){0};
    }
    work.own = leaf_bounds(work.leaves + leaf);
    walk(tree, block, work.own, rules, &work);
    flush(&work);
    deliver(tree, &work, leaf, filled(tree->blocks + block, leaf), kick);
  }
  return work.pairs;
}

typedef struct {
  const pse_box_tree *tree;
  size_t leaf;
  double length;
  uint32_t *group;
} linking;

INLINE uint32_t root(uint32_t *group, uint32_t who) {
  while (group[who] != who)
    who = group[who] = group[group[who]];
  return who;
}

/* In double precision, so that the groups do not depend on where the blocks lie. */
INLINE int are_friends(const linking *work, size_t one, size_t other) {
  const double *position = work->tree->bodies->position, box = work->tree->box;
  double r2 = 0;
  for (size_t i = 0; i < 3; i++) {
    double d = fabs(position[3 * one + i] - position[3 * other + i]);
    d = d > box / 2 ? box - d : d;
    r2 += d * d;
  }
  return r2 < work->length * work->length;
}

INLINE void link_leaf(void *state, size_t leaf, four offset) {
  const linking *work = (const linking *)state;
  (void)offset;
  if (leaf < work->leaf)
    return;
  const uint32_t *ours = work->tree->who + WIDTH * work->leaf;
  const uint32_t *theirs = work->tree->who + WIDTH * leaf;
  for (int p = 0; p < WIDTH; p++) {
    uint32_t one = root(work->group, ours[p]);
    for (int q = 0; q < WIDTH; q++)
      if (work->group[theirs[q]] != one && are_friends(work, ours[p], theirs[q])) {
        uint32_t other = root(work->group, theirs[q]), lower = one < other ? one : other;
        one = work->group[one] = work->group[other] = work->group[theirs[q]] = lower;
      }
  }
}

INLINE void no_mass(void *state, four centre) { (void)state, (void)centre; }

CLONED void pse_box_tree_link(const pse_box_tree *tree, double length, uint32_t *group) {
  const visitor rules = {(float)(length * tree->side / tree->box + 1e-6), 0, 0, link_leaf, no_mass};
  linking work = {tree, 0, length, group};
  for (uint32_t who = 0; who < tree->bodies->count; who++)
    group[who] = who;
  for (size_t block = 0; work.leaf < tree->blocks[block_count(tree)].leaf; work.leaf++)
    walk(tree, block = block_of(tree, work.leaf, block),
         leaf_bounds((const leaf_points *)tree->points + work.leaf), rules, &work);
  for (uint32_t who = 0; who < tree->bodies->count; who++)
    group[who] = root(group, who);
}
