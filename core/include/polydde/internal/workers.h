/* Threads that share the parts of a task with the caller.
 * This header is for the core and the bindings, and is not installed. */
#ifndef POLYDDE_WORKERS_H
#define POLYDDE_WORKERS_H

#include <stddef.h>

typedef struct pdd_workers pdd_workers;

/* For this many threads in all, of which none starts before there is work. NULL, which stands for
 * the caller alone, if that is fewer than 2 or memory has run out. */
pdd_workers *pdd_workers_create(size_t threads);

/* Ends the threads. */
void pdd_workers_free(pdd_workers *workers);

/* Does items [first, end). What it computes must not depend on how the items are divided. */
typedef void pdd_task(void *context, size_t first, size_t end);

/* Does items [0, count), and returns when all are done. A thread takes `grain` items at a time,
 * which should be some microseconds of work; a task of a few grains is not shared. */
void pdd_workers_share(pdd_workers *workers, pdd_task *task, void *context, size_t count,
                       size_t grain);

#endif
