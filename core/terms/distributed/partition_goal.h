/* How closely a kernel is to be fitted, and the scales of the kernel that go into that. */
#ifndef POLYDDE_PARTITION_GOAL_H
#define POLYDDE_PARTITION_GOAL_H

#include "terms/distributed/weights.h"

/* At first a window may err by the tolerance times the root of the mass beyond it. That saves
 * windows, and costs z a digit and a half at worst when it has fallen to this level.
 */
static const double PDD_FIRST_LEVEL = 1e-3;

/* The head of a kernel is judged this share of its spread further on: what a signal causes at
 * lesser lags is outweighed that much later. So a head like tau^p is not graded without end. */
static const double PDD_HEAD_DELAY = 0.05;

/* No tail is followed beyond this, which leaves room to multiply a lag without overflow. */
#define PDD_LAST_LAG 1e290

typedef struct pdd_partition_goal {
    double tolerance; /* On the integral of |error|, as a share of the integral of |density|. */
    double level;     /* z keeps its relative accuracy down to this share of its peak. */
    double brief;     /* A window narrower than this may err in inverse proportion. */
    double spread;    /* As from pdd_kernel_spread. */
    double flat_from; /* At later lags the signal is one constant: only the mass counts. */
} pdd_partition_goal;

/* At the first level, the tail is cut where this share of the mass is left: about the square of the
 * tolerance, as a signal that decays is larger there. */
static inline double pdd_partition_first_cut(double tolerance) {
    return tolerance * fmin(tolerance, 1e-5);
}

/* The tolerance and the level to start with. A tail of the given share of the mass still matters,
 * as under a history that grows into the past. */
pdd_partition_goal pdd_partition_goal_for(double tolerance, double tail_share);

/* The share of the mass within the head's delay: the least that any window's error is held to. */
double pdd_partition_head_share(const pdd_kernel *kernel, const pdd_partition_goal *goal);

/* Whether the kernel's own pieces are of low enough degree to be taken as they are. */
bool pdd_partition_is_exact(const pdd_kernel *kernel);

/* The stretch of time that the kernel averages a signal over, in a solve that lasts for `span`. */
double pdd_kernel_spread(const pdd_kernel *kernel, double span);

#endif
