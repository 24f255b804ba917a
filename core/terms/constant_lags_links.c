/* The term for many links. It finds a batch of the announced stages when the first of them is asked
 * for. What a batch leaves out, such as a few lags that reach into the step, is read singly. */
#include "terms/constant_lags_links.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"

enum {
    MOST_ANNOUNCED = 32,
    COPY_GRAIN = 128, /* The chunks that a thread takes at a time. */
    /* An initial function is fitted once it would be called more often than this for a stage. */
    MOST_INITIAL_CALLS = 8
};

typedef struct links {
    pdd_term term;
    pdd_history *history;
    const pdd_delay *delays;
    pdd_tap_reader reader;
    size_t first_index; /* In z, */
    uint32_t *indices;  /* unless the links are not consecutive there. */
    pdd_lag_set lags;
    size_t lag_changes; /* From one link to the next. */
    size_t hint;

    double announced[MOST_ANNOUNCED];
    size_t announced_count;
    pdd_side batch_side;  /* 0 while the batch has no values. */
    double batch_until;   /* The end of the trial step that it was made for. */
    bool has_trial;       /* It has read that step too, */
    size_t trial_version; /* in this version. */
    pdd_batch batch;
} links;

static size_t index_of(const links *self, size_t link) {
    return self->indices ? self->indices[link] : self->first_index + link;
}

static pdd_tap tap_of(const links *self, size_t link) {
    const size_t index = index_of(self, link);
    return (pdd_tap){.delay = &self->delays[index], .index = index, .hint = self->hint};
}

/* A place in the past that the next link will read too, if it has the same lag. */
typedef struct place {
    double lag;
    const double *polynomials;
    double theta;
} place;

static void find_place(links *self, const pdd_stage *stage, size_t link, place *at) {
    pdd_history *history = self->history;
    const pdd_span *initial = &self->batch.spans[0];
    const double lag = self->batch.links[link].lag;
    const double t = stage->t - lag;
    const double nudge = pdd_time_nudge(stage->t, t);
    const double probe = t + (double)stage->side * nudge;
    const pdd_piece *piece = NULL;
    *at = (place){.lag = lag};
    if (probe < history->start && initial->count > 0 && lag > 2 * nudge) {
        piece = pdd_piece_search(initial->pieces, initial->count, probe);
        const size_t found = (size_t)(piece - initial->pieces);
        at->polynomials = initial->coefficients + found * initial->width * PDD_PIECE_TERMS;
    } else if (probe >= history->start && lag > pdd_max(pdd_near_lag(history), 2 * nudge)) {
        const size_t found = self->hint = pdd_history_find(history, probe, self->hint);
        pdd_history_note_read(history, found);
        piece = &history->pieces[found];
        at->polynomials = pdd_history_polynomial(history, found, 0);
    }
    if (piece && piece->inverse_length * nudge <= 1) {
        at->theta = (t - piece->from) * piece->inverse_length;
    } else {
        at->polynomials = NULL;
    }
}

static pdd_status read_singly(links *self, const pdd_stage *stage, size_t link, place *at,
                              double *z) {
    const pdd_link *one = &self->batch.links[link];
    if (one->lag != at->lag) {
        find_place(self, stage, link, at);
    }
    if (at->polynomials) {
        z[index_of(self, link)] =
            pdd_piece_value(at->polynomials + (size_t)one->state * PDD_PIECE_TERMS, at->theta);
        return PDD_OK;
    }
    pdd_tap tap = tap_of(self, link);
    return pdd_constant_lag_read(&self->reader, &tap, stage, one->lag, z);
}

static size_t position_of(double t, const double *times, size_t count) {
    size_t at = 0;
    while (at < count && times[at] != t) {
        at++;
    }
    return at;
}

/* Links that share their lag with their neighbours are cheap to read singly. */
static bool are_scattered(const links *self) {
    return self->lag_changes * PDD_BATCH >= self->batch.count;
}

static void fill_batch(links *self, const double *times, size_t count, pdd_side side) {
    const pdd_history *history = self->history;
    pdd_batch *batch = &self->batch;
    for (size_t s = 0; s < PDD_BATCH; s++) {
        batch->times[s] = times[s < count ? s : 0];
    }
    const double oldest = pdd_max(history->end - self->term.reach, history->start);
    const double nudge = pdd_time_nudge(history->pieces[history->count].to, oldest);
    batch->time_count = count < PDD_BATCH ? count : PDD_BATCH;
    batch->nudge = (double)side * nudge;
    /* That takes a new batch for each iteration of the step, so it pays only for many short lags.
     */
    self->has_trial =
        are_scattered(self) && batch->short_lag < history->pieces[history->count].to - history->end;
    self->trial_version = history->trial_version;
    batch->near_lag = pdd_max(self->has_trial ? 0 : pdd_near_lag(history), 2 * nudge);
    batch->spans[1] = (pdd_span){history->pieces, history->coefficients,
                                 history->count + self->has_trial, history->width};
    pdd_batch_fill(batch, self->term.context->workers);
    self->batch_side = side;
    self->batch_until = history->pieces[history->count].to;
}

/* The links' values at a stage, or NULL if they are better read singly. Which batch a stage belongs
 * to does not depend on the stages before it, and so neither do its values. */
static const double *find_row(links *self, const pdd_stage *stage) {
    const size_t at = position_of(stage->t, self->announced, self->announced_count);
    const bool is_announced = at < self->announced_count && stage->side == PDD_BEFORE;
    if (!self->batch.values || (!is_announced && !are_scattered(self))) {
        return NULL;
    }
    const size_t row = is_announced ? at % PDD_BATCH : 0;
    const double *times = is_announced ? self->announced + at - row : &stage->t;
    const size_t count = is_announced ? self->announced_count - (at - row) : 1;
    const pdd_history *history = self->history;
    if (self->batch_side != stage->side || self->batch.times[0] != times[0] ||
        self->batch_until != history->pieces[history->count].to ||
        (self->has_trial && self->trial_version != history->trial_version)) {
        fill_batch(self, times, count, stage->side);
    }
    return self->batch.values + row * self->batch.stride;
}

typedef struct copying {
    const links *owner;
    const double *row;
    double *z;
} copying;

static void copy_row(void *context, size_t first_chunk, size_t end_chunk) {
    const copying *task = context;
    const links *self = task->owner;
    const size_t first = first_chunk * PDD_CHUNK;
    const size_t end =
        end_chunk < self->batch.chunk_count ? end_chunk * PDD_CHUNK : self->batch.count;
    if (!self->indices) {
        memcpy(task->z + self->first_index + first, task->row + first,
               (end - first) * sizeof *task->z);
        return;
    }
    for (size_t link = first; link < end; link++) {
        task->z[self->indices[link]] = task->row[link];
    }
}

/* For a batch that has read the trial piece. Near lags are read relative to the stage, as in
 * pdd_tap_read_near. */
static void follow_stage(const links *self, const pdd_stage *stage, double *z) {
    pdd_history *history = self->history;
    /* A lag beyond this reads the initial function. */
    const double past_limit = stage->t + self->batch.nudge - history->start;
    const double near = pdd_min(pdd_near_lag(history), past_limit);
    if (self->lags.least <= near) {
        double *gap = self->reader.past;
        pdd_history_piece_state(history, history->count, stage->t, history->state_count, gap);
        for (size_t i = 0; i < history->state_count; i++) {
            gap[i] = stage->y[i] - gap[i];
        }
        for (size_t link = 0; link < self->batch.count; link++) {
            const pdd_link one = self->batch.links[link];
            const double choices[] = {0, gap[one.state]}; /* Without a branch to mispredict. */
            z[index_of(self, link)] += choices[one.lag <= near];
        }
    } else if (stage->t + self->batch.nudge - self->lags.least >= history->end) {
        pdd_history_note_read(history, history->count);
    }
}

static pdd_status evaluate(pdd_term *term, const pdd_stage *stage, double *z, double *slope) {
    (void)slope;
    links *self = (links *)term;
    copying task = {self, find_row(self, stage), z};
    if (task.row) {
        pdd_workers_share(term->context->workers, copy_row, &task, self->batch.chunk_count,
                          COPY_GRAIN);
    }
    if (task.row && self->has_trial) {
        follow_stage(self, stage, z);
    }
    place at = {.lag = NAN};
    pdd_status status = PDD_OK;
    for (size_t chunk = 0; chunk < self->batch.chunk_count; chunk++) {
        uint64_t rest = task.row ? self->batch.left_out[chunk] : UINT64_MAX;
        for (; rest != 0 && status == PDD_OK; rest &= rest - 1) {
            const size_t link = chunk * PDD_CHUNK + (size_t)__builtin_ctzll(rest);
            status = link < self->batch.count ? read_singly(self, stage, link, &at, z) : PDD_OK;
        }
    }
    return status;
}

static void announce(pdd_term *term, const double *times, size_t count) {
    links *self = (links *)term;
    self->announced_count = 0;
    self->batch_side = 0;
    for (size_t s = 0; s < count && self->announced_count < MOST_ANNOUNCED; s++) {
        const size_t at = position_of(times[s], self->announced, self->announced_count);
        self->announced[at] = times[s];
        self->announced_count += at == self->announced_count;
    }
}

static pdd_status accept(pdd_term *term, const double *y, pdd_term_report *report) {
    (void)y, (void)report;
    links *self = (links *)term;
    announce(term, NULL, 0);
    if (self->history->end >= term->context->finish) { /* The solution keeps the term. */
        free(self->batch.values);
        self->batch.values = NULL;
    }
    return PDD_OK;
}

/* Its parameters are those of pdd_term_type. NOLINTNEXTLINE(readability-non-const-parameter) */
static pdd_status start(pdd_term *term, double *y, double *atol) {
    (void)y, (void)atol;
    links *self = (links *)term;
    const double oldest = self->history->start - term->reach;
    const bool pays = self->history->constant || self->lag_changes > MOST_INITIAL_CALLS;
    return pays && oldest < self->history->start
               ? pdd_span_fit_initial(term->context, oldest, &self->batch.spans[0])
               : PDD_OK;
}

static double limit_step(pdd_term *term, double step) {
    const links *self = (const links *)term;
    return pdd_min(step, pdd_lag_set_stride(&self->lags, self->history));
}

static pdd_status recall(pdd_term *term, double t, double *z) {
    links *self = (links *)term;
    pdd_status status = PDD_OK;
    for (size_t link = 0; link < self->batch.count && status == PDD_OK; link++) {
        pdd_tap tap = tap_of(self, link);
        status = pdd_tap_recall(&self->reader, &tap, t, tap.delay->lag, z);
    }
    return status;
}

static void destroy(pdd_term *term) {
    links *self = (links *)term;
    pdd_tap_reader_release(&self->reader);
    free(self->indices);
    free(self->lags.distinct);
    pdd_batch_release(&self->batch);
    free(self);
}

static const pdd_term_type TYPE = {.start = start,
                                   .limit_step = limit_step,
                                   .announce = announce,
                                   .evaluate = evaluate,
                                   .accept = accept,
                                   .recall = recall,
                                   .destroy = destroy};

static pdd_status list_links(links *self) {
    pdd_link *list = self->batch.links;
    size_t index = 0;
    for (size_t link = 0; link < self->batch.count; link++, index++) {
        while (!pdd_is_link(&self->delays[index])) {
            index++;
        }
        const double lag = self->delays[index].lag;
        list[link] = (pdd_link){.lag = lag, .state = (uint32_t)self->delays[index].state};
        self->indices[link] = (uint32_t)index;
        if (link == 0 || lag != list[link - 1].lag) {
            self->lag_changes++;
            pdd_lag_set_add(&self->lags, lag);
        }
    }
    self->first_index = self->indices[0];
    if (index - self->first_index == self->batch.count) {
        free(self->indices);
        self->indices = NULL;
    }
    self->term.reach = self->lags.greatest;
    self->term.propagations = self->lags.distinct;
    self->term.propagation_count = self->lags.count;
    pdd_batch_sort(&self->batch);
    return pdd_tap_reader_init(&self->reader, self->term.context);
}

pdd_status pdd_links_create(const pdd_term_context *context, const pdd_delay *delays, size_t count,
                            pdd_term **list) {
    links *self = malloc(sizeof *self);
    if (!self) {
        return PDD_NO_MEMORY;
    }
    *self = (links){.term = {.type = &TYPE, .context = context, .next = *list},
                    .history = context->history,
                    .delays = delays};
    *list = &self->term;
    const pdd_status status = pdd_batch_init(&self->batch, count);
    self->indices = pdd_array_new(count, sizeof *self->indices);
    return status == PDD_OK && self->indices && pdd_lag_set_init(&self->lags, count)
               ? list_links(self)
               : PDD_NO_MEMORY;
}
