/* Sorting particles into blocks, and splitting each block's by medians into a tree. */
#include "tree.h"

/* The block of a particle, and its place in there. A lattice's planes lie between the faces. */
INLINE uint32_t place(const pse_box_tree *tree, size_t who, float *within) {
  const pse_box_body *body = body_of(tree, &who);
  const double side = tree->side, scale = side / tree->box;
  int block = 0;
  _Pragma("GCC unroll 3") for (size_t i = 0; i < 3; i++) {
    double x = body->position[3 * who + i];
    if (tree->time != 0)
      x += tree->time * body->velocity[3 * who + i];
    x = x * scale + 0.125;
    if (__builtin_expect(!(x >= 0 && x < side), 0)) {
      x -= side * floor(x / side);
      x = x >= 0 && x < side ? x : 0; /* rounding onto the edge; NaN stays in the tree */
    }
    within[i] = (float)(x - (int)x - 0.5);
    block = block * tree->side + (int)x;
  }
  return (uint32_t)block;
}

CLONED void pse_box_tree_place(const pse_box_tree *tree, const uint32_t *members, uint32_t *block,
                               float (*placed)[4], size_t first, size_t last) {
  const pse_box_tree own = *tree;
  for (size_t p = first; p < last; p++) {
    uint32_t who = members ? members[p] : (uint32_t)p;
    block[p] = place(&own, who, placed[p]);
    memcpy(&placed[p][3], &who, sizeof who);
  }
}

/* So few that each is at least half full. */
static size_t child_count(size_t leaves) {
  int shift = 0;
  while ((size_t)WIDTH << shift < leaves)
    shift += 3;
  return ((leaves - 1) >> shift) + 1;
}

static size_t node_count(size_t leaves) {
  if (leaves <= WIDTH)
    return leaves > 0;
  size_t children = child_count(leaves), each = leaves / children, more = leaves % children;
  return 1 + (children - more) * node_count(each) + (more ? more * node_count(each + 1) : 0);
}

void pse_box_tree_count(const pse_box_tree *tree, size_t count, const uint32_t *block) {
  pse_box_block *blocks = tree->blocks;
  memset(blocks, 0, (block_count(tree) + 1) * sizeof *blocks);
  for (size_t p = 0; p < count; p++)
    blocks[block[p]].count++;
  for (size_t b = 0; b < block_count(tree); b++) {
    uint32_t leaves = (blocks[b].count + WIDTH - 1) / WIDTH;
    blocks[b + 1].leaf = blocks[b].leaf + leaves;
    blocks[b + 1].node = blocks[b].node + (uint32_t)node_count(leaves);
    blocks[b].count = 0;
  }
}

/* Until a leaf is closed, the fourth number of each point has the bits of its particle's. */
void pse_box_tree_fill(const pse_box_tree *tree, size_t count, const uint32_t *block,
                       const float (*placed)[4], size_t first, size_t last) {
  for (size_t p = 0; p < count; p++)
    if (block[p] >= first && block[p] < last) {
      pse_box_block *own = tree->blocks + block[p];
      memcpy(tree->points[WIDTH * (size_t)own->leaf + own->count++], placed[p], sizeof *placed);
    }
}

/* Moves the points below `limit` to the front, with no branch, and counts them. */
INLINE size_t partition(four *points, size_t count, int axis, float limit) {
  size_t below = 0;
  for (size_t p = 0; p < count; p++) {
    four moved = points[p];
    size_t is_below = ((const float *)(points + p))[axis] < limit;
    points[p] = points[below];
    points[below] = moved;
    below += is_below;
  }
  return below;
}

/* Makes the first `wanted` points the lowest along their longest extent. */
INLINE void select_lowest(four *points, size_t count, size_t wanted) {
  const bounds all = bounds_of(points, count);
  const four extent = all.high - all.low;
  int axis = extent[1] > extent[0];
  axis = extent[2] > extent[axis] ? 2 : axis;
  for (size_t round = 1; wanted > 0 && wanted < count; round++) {
    const float *along = (const float *)points + axis;
    size_t drawn = (size_t)((uint64_t)(uint32_t)(round * 2654435769u) * count >> 32);
    float a = along[0], b = along[4 * drawn], c = along[4 * (count - 1)];
    float pivot = larger(smaller(a, b), smaller(larger(a, b), c));
    size_t below = partition(points, count, axis, pivot);
    if (below == 0 && (below = partition(points, count, axis, nextafterf(pivot, 1))) >= wanted)
      return; /* these are all equal */
    if (below > wanted) {
      count = below;
    } else {
      points += below;
      count -= below;
      wanted -= below;
    }
  }
}

/* Divides points among the parts from `first` to before `end`, each of which begins at its start.
 */
CLONED static void divide(four *points, const size_t *start, size_t first, size_t end) {
  if (end - first < 2)
    return;
  size_t middle = (first + end) / 2;
  select_lowest(points + start[first], start[end] - start[first], start[middle] - start[first]);
  divide(points, start, first, middle);
  divide(points, start, middle, end);
}

INLINE void close_leaf(const pse_box_tree *tree, size_t leaf, size_t count) {
  float(*points)[4] = tree->points + WIDTH * leaf;
  for (size_t p = 0; p < count; p++) {
    memcpy(tree->who + WIDTH * leaf + p, &points[p][3], sizeof *tree->who);
    size_t who = tree->who[WIDTH * leaf + p];
    const pse_box_body *body = body_of(tree, &who);
    points[p][3] = (float)(body->mass[who * body->mass_stride] * tree->mass_unit);
  }
  for (size_t p = count; p < WIDTH; p++) {
    *(four *)points[p] = *(four *)points[count - 1];
    points[p][3] = 0;
    tree->who[WIDTH * leaf + p] = tree->who[WIDTH * leaf + count - 1];
  }
}

INLINE void transpose(four *points) {
  four low[4], high[4];
  for (int i = 0; i < 4; i++) {
    low[i] = (four){points[0][i], points[1][i], points[2][i], points[3][i]};
    high[i] = (four){points[4][i], points[5][i], points[6][i], points[7][i]};
  }
  for (int i = 0; i < 4; i++) {
    points[2 * i] = low[i];
    points[2 * i + 1] = high[i];
  }
}

/* Notes a child's bounds, and the centre of its `count` masses. */
INLINE void describe(pse_box_node *node, size_t lane, bounds all, const four *masses,
                     size_t count) {
  four moment = {0, 0, 0, 0}, extent = all.high - all.low;
  float mass = 0;
  for (size_t p = 0; p < count; p++) {
    moment += masses[p][3] * masses[p];
    mass += masses[p][3];
  }
  *(four *)node->centre[lane] = moment / (mass > 0 ? mass : 1);
  node->centre[lane][3] = mass;
  node->size2[lane] = extent[0] * extent[0] + extent[1] * extent[1] + extent[2] * extent[2];
  for (int i = 0; i < 3; i++) {
    node->low[i][lane] = all.low[i];
    node->high[i][lane] = all.high[i];
  }
}

/* Fills the node for `count` points from a leaf on, and gives their bounds. Its descendants take
 * the nodes from *next on. */
CLONED static bounds grow(const pse_box_tree *tree, pse_box_node *node, uint32_t *next, size_t leaf,
                          size_t count) {
  four *points = (four *)tree->points + WIDTH * leaf, corners[2 * WIDTH] = {{0}};
  size_t leaves = (count + WIDTH - 1) / WIDTH, children = child_count(leaves), start[WIDTH + 1];
  for (size_t c = 0; c < children; c++)
    start[c] = WIDTH * (c * leaves / children);
  start[children] = count;
  divide(points, start, 0, children);
  memset(node, 0, sizeof *node);
  EACH_LANE(l) { node->low[0][l] = 9; } /* out of every reach */
  node->has_leaves = leaves <= WIDTH;
  node->child = node->has_leaves ? (uint32_t)leaf : *next;
  *next += node->has_leaves ? 0 : (uint32_t)children;
  for (size_t c = 0; c < children; c++) {
    const four *masses = points + start[c];
    bounds all;
    if (node->has_leaves) {
      close_leaf(tree, leaf + c, start[c + 1] - start[c]);
      all = bounds_of(masses, WIDTH);
    } else {
      pse_box_node *child = tree->nodes + node->child + c;
      all = grow(tree, child, next, leaf + start[c] / WIDTH, start[c + 1] - start[c]);
      masses = (const four *)child->centre;
    }
    describe(node, c, all, masses, WIDTH);
    if (node->has_leaves)
      transpose(points + start[c]);
    corners[2 * c] = all.low;
    corners[2 * c + 1] = all.high;
  }
  return bounds_of(corners, 2 * children);
}

void pse_box_tree_grow(const pse_box_tree *tree, size_t first, size_t last) {
  for (const pse_box_block *block = tree->blocks + first; block < tree->blocks + last; block++) {
    uint32_t next = block->node + 1;
    if (block->count)
      grow(tree, tree->nodes + block->node, &next, block->leaf, block->count);
  }
}
