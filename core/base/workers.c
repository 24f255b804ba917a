#define _POSIX_C_SOURCE 200809L
#include "polydde/internal/workers.h"

#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

enum {
    MOST_THREADS = 64,
    LEAST_SHARED_GRAINS = 4,
    /* Waking a thread takes as long as a task, so one that is idle first looks this often for the
     * next: about 100 microseconds. */
    LOOKS_BEFORE_SLEEP = 400,
    HALF = 32
};

struct pdd_workers {
    /* The grains that nobody has taken, with their end in the high half. The caller takes from the
     * front and the others from the back, so that data mostly stays in one cache. */
    _Atomic uint64_t open;
    atomic_size_t unfinished;
    /* These four change only while no grain is unfinished. */
    pdd_task *task;
    void *context;
    size_t count;
    size_t grain;

    pthread_mutex_t lock;
    pthread_cond_t wake;
    atomic_size_t sleeping;
    atomic_bool ending;
    size_t wanted;
    size_t started;
    pthread_t threads[MOST_THREADS];
};

static bool has_grains(uint64_t open) {
    return (uint32_t)open < open >> HALF;
}

/* False if there was no grain left. */
static bool do_grain(pdd_workers *self, bool from_front) {
    uint64_t open = atomic_load(&self->open);
    do {
        if (!has_grains(open)) {
            return false;
        }
    } while (!atomic_compare_exchange_weak(&self->open, &open,
                                           from_front ? open + 1 : open - ((uint64_t)1 << HALF)));
    const size_t first = (from_front ? (uint32_t)open : (size_t)(open >> HALF) - 1) * self->grain;
    self->task(self->context, first,
               self->count - first > self->grain ? first + self->grain : self->count);
    atomic_fetch_sub(&self->unfinished, 1);
    return true;
}

static void sleep_until_needed(pdd_workers *self) {
    pthread_mutex_lock(&self->lock);
    atomic_fetch_add(&self->sleeping, 1);
    while (!has_grains(atomic_load(&self->open)) && !atomic_load(&self->ending)) {
        pthread_cond_wait(&self->wake, &self->lock);
    }
    atomic_fetch_sub(&self->sleeping, 1);
    pthread_mutex_unlock(&self->lock);
}

static void *serve(void *argument) {
    pdd_workers *self = argument;
    int looks = 0;
    while (!atomic_load(&self->ending)) {
        if (do_grain(self, false)) {
            looks = 0;
        } else if (++looks < LOOKS_BEFORE_SLEEP) {
            sched_yield();
        } else {
            sleep_until_needed(self);
            looks = 0;
        }
    }
    return NULL;
}

static void wake_all(pdd_workers *self) {
    pthread_mutex_lock(&self->lock);
    pthread_cond_broadcast(&self->wake);
    pthread_mutex_unlock(&self->lock);
}

/* Signals are left to the host's threads. If a thread cannot start, the others do its share. */
static void start_threads(pdd_workers *self) {
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    while (self->started < self->wanted &&
           pthread_create(&self->threads[self->started], NULL, serve, self) == 0) {
        self->started++;
    }
    self->wanted = self->started;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
}

pdd_workers *pdd_workers_create(size_t threads) {
    pdd_workers *self = threads > 1 ? calloc(1, sizeof *self) : NULL;
    if (self) {
        self->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
        self->wake = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
        self->wanted = (threads < MOST_THREADS ? threads : MOST_THREADS) - 1;
    }
    return self;
}

void pdd_workers_free(pdd_workers *workers) {
    if (!workers) {
        return;
    }
    atomic_store(&workers->ending, true);
    wake_all(workers);
    for (size_t i = 0; i < workers->started; i++) {
        pthread_join(workers->threads[i], NULL);
    }
    pthread_cond_destroy(&workers->wake);
    pthread_mutex_destroy(&workers->lock);
    free(workers);
}

void pdd_workers_share(pdd_workers *workers, pdd_task *task, void *context, size_t count,
                       size_t grain) {
    if (!workers || count < LEAST_SHARED_GRAINS * grain) {
        task(context, 0, count);
        return;
    }
    if (workers->started < workers->wanted) {
        start_threads(workers);
    }
    const size_t grains = (count + grain - 1) / grain;
    workers->task = task;
    workers->context = context;
    workers->count = count;
    workers->grain = grain;
    atomic_store(&workers->unfinished, grains);
    atomic_store(&workers->open, (uint64_t)grains << HALF);
    if (atomic_load(&workers->sleeping) > 0) {
        wake_all(workers);
    }
    while (atomic_load(&workers->unfinished) > 0) {
        if (!do_grain(workers, true)) {
            sched_yield();
        }
    }
}
