/* The particles in a tree for each block of the box, and the walk to a leaf's neighbours.
 *
 * Lengths are in blocks, from the middle of a particle's own, so that single precision is enough.
 * A leaf has eight particles and a node up to eight children: one vector of either. */
#ifndef SUPEREASY_TREE_H
#define SUPEREASY_TREE_H

#include <string.h>

#include "planes.h"

enum { WIDTH = 8, DEEPEST = 11, BATCH_OF_NODES = 32 };

/* Kept as a loop, which the compiler turns into the widest vectors that it may use. */
#define EACH_LANE(l) _Pragma("GCC unroll 1") for (int l = 0; l < WIDTH; l++)

typedef struct {
  four low, high;
} bounds;

INLINE float larger(float a, float b) { return a > b ? a : b; }
INLINE float smaller(float a, float b) { return a < b ? a : b; }

INLINE bounds bounds_of(const four *points, size_t count) {
  float low[4], high[4];
  memcpy(low, points, sizeof low);
  memcpy(high, points, sizeof high);
  for (size_t p = 1; p < count; p++)
    _Pragma("GCC unroll 1") for (int i = 0; i < 4; i++) {
      low[i] = smaller(low[i], ((const float *)(points + p))[i]);
      high[i] = larger(high[i], ((const float *)(points + p))[i]);
    }
  return (bounds){*(four *)low, *(four *)high};
}

/* A finished leaf has its points as vectors of x, y, z and the mass. */
typedef struct {
  eight along[4];
} leaf_points;

INLINE bounds leaf_bounds(const leaf_points *leaf) {
  four points[WIDTH];
  for (int p = 0; p < WIDTH; p++)
    points[p] = (four){leaf->along[0][p], leaf->along[1][p], leaf->along[2][p], 0};
  return bounds_of(points, WIDTH);
}

/* The body of a particle that is numbered through all bodies. `who` becomes its number there. */
INLINE const pse_box_body *body_of(const pse_box_tree *tree, size_t *who) {
  const pse_box_body *body = tree->bodies;
  for (; *who >= body->count; body++)
    *who -= body->count;
  return body;
}

INLINE size_t block_count(const pse_box_tree *tree) {
  return (size_t)tree->side * (size_t)tree->side * (size_t)tree->side;
}

/* The block that holds a leaf, from `first` on. */
INLINE size_t block_of(const pse_box_tree *tree, size_t leaf, size_t first) {
  if (tree->blocks[first + 1].leaf > leaf)
    return first;
  for (size_t end = block_count(tree); end - first > 1;) {
    size_t middle = (first + end) / 2;
    *(tree->blocks[middle].leaf > leaf ? &end : &first) = middle;
  }
  return first;
}

/* How many of a leaf's points are particles. The others copy the last, and have no mass. */
INLINE size_t filled(const pse_box_block *block, size_t leaf) {
  size_t rest = block->count - WIDTH * (leaf - block->leaf);
  return rest < WIDTH ? rest : WIDTH;
}

/* A walk's rules, and what it does with its finds. `offset` takes those into the walker's block. */
typedef struct {
  float reach;    /* below one block */
  float opening2; /* a child counts as one mass if size² < opening2 gap² and size² < largest2 */
  float largest2;
  void (*leaf)(void *state, size_t leaf, four offset);
  void (*mass)(void *state, four centre);
} visitor;

/* A node that a walk has reached, in a block at `offset`. */
typedef struct {
  four offset;
  const pse_box_node *node;
  int kinds; /* a bit for each child to open, and above those for each one to take whole */
} reached;

INLINE int sort_children(const reached *at, bounds own, visitor rules) {
  static const float bit[WIDTH] = {1, 2, 4, 8, 16, 32, 64, 128};
  const four low = own.low - at->offset, high = own.high - at->offset;
  const pse_box_node *node = at->node;
  float kinds[WIDTH];
  EACH_LANE(l) {
    float x = larger(larger(node->low[0][l] - high[0], low[0] - node->high[0][l]), 0);
    float y = larger(larger(node->low[1][l] - high[1], low[1] - node->high[1][l]), 0);
    float z = larger(larger(node->low[2][l] - high[2], low[2] - node->high[2][l]), 0);
    float gap2 = x * x + y * y + z * z;
    float kind = node->size2[l] < smaller(rules.opening2 * gap2, rules.largest2) ? 256.f : 1.f;
    kinds[l] = bit[l] * (gap2 < rules.reach * rules.reach ? kind : 0);
  }
  four sum = *(four *)kinds + *(four *)(kinds + 4);
  return (int)((sum[0] + sum[2]) + (sum[1] + sum[3]));
}

/* The roots of the blocks that are within reach. */
INLINE reached *list_roots(const pse_box_tree *tree, size_t block, bounds own, float reach,
                           reached *top) {
  const uint32_t side = (uint32_t)tree->side, number = (uint32_t)block;
  const uint32_t at[3] = {number / side / side, number / side % side, number % side};
  int from[3], to[3];
  for (int i = 0; i < 3; i++) {
    from[i] = -(own.low[i] - reach < -0.5f);
    to[i] = own.high[i] + reach > 0.5f;
  }
  for (int x = from[0]; x <= to[0]; x++)
    for (int y = from[1]; y <= to[1]; y++) {
      size_t row = wrap((int)at[0] + x, tree->side) * side + wrap((int)at[1] + y, tree->side);
      for (int z = -1; z <= 1; z++) {
        const pse_box_block *other = tree->blocks + row * side + wrap((int)at[2] + z, tree->side);
        top->offset = (four){(float)x, (float)y, (float)z, 0};
        top->node = tree->nodes + other->node;
        top += (other->count > 0) & (z >= from[2]) & (z <= to[2]);
      }
    }
  return top;
}

/* Visits all that is within reach of some bounds in a block, in an order that they alone set.
 * Nodes are tested in batches, so that no test waits for a branch on the one before. */
INLINE void walk(const pse_box_tree *tree, size_t block, bounds own, visitor rules, void *state) {
  reached stack[BATCH_OF_NODES * WIDTH * DEEPEST], batch[BATCH_OF_NODES + 1];
  for (reached *top = list_roots(tree, block, own, rules.reach, stack); top > stack;) {
    reached *end = batch;
    for (int n = 0; n < BATCH_OF_NODES && top > stack; n++) {
      int kinds = sort_children(--top, own, rules);
      end->offset = top->offset, end->node = top->node, end->kinds = kinds;
      end += kinds != 0;
    }
    for (const reached *at = batch; at < end; at++) {
      const pse_box_node *node = at->node;
      const four offset = at->offset;
      for (unsigned whole = (unsigned)at->kinds >> WIDTH; whole; whole &= whole - 1)
        rules.mass(state, *(const four *)node->centre[__builtin_ctz(whole)] + offset);
      for (unsigned open = at->kinds & 255; open; open &= open - 1) {
        uint32_t child = node->child + (uint32_t)__builtin_ctz(open);
        if (node->has_leaves) {
          rules.leaf(state, child, offset);
        } else {
          top->offset = offset;
          top++->node = tree->nodes + child;
        }
      }
    }
  }
}

#endif
