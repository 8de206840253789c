/* An instance's clocks: first those of sample(), and then the synchronous ones.
 *
 * omc lets them tick as the instance is initialized, before it can have its real inputs. Here they
 * stand still until they are started, and one that stands can be made to tick.
 */
#include "managed.h"
#include "simulation/solver/initialization/initialization.h"
#include "simulation/solver/synchronous.h"

enum { EVENT_NEEDED = 2 };  /* omc's TIMER_FIRED_EVENT */
#define LONGEST_PERIOD 1e6  /* a clock with a longer one, in seconds, is meant to tick once */

typedef struct { double start, period, endless, synchronous; } Clock;

#define EACH_SUBCLOCK(data, k, b, s)                                                               \
    for (long b = 0, k = 0; b < (data)->modelData->nBaseClocks; b++)                               \
        for (long s = 0; s < (data)->simulationInfo->baseClocks[b].nSubClocks; s++, k++)
#define EACH_TIMER(data, node)                                                                     \
    for (LIST_NODE *node = first_timer(data); node; node = listNextNode(node))
#define DUE(node) (((SYNC_TIMER *)listNodeData(node))->activationTime)

static LIST_NODE *first_timer(DATA *data) {
    LIST *timers = data->simulationInfo->intvlTimers;
    return data->modelData->nBaseClocks && timers && listLen(timers) ? listFirstNode(timers) : NULL;
}

/* Whether a clock may be taken to have ticked for ever: its first tick is no later than any other. */
static int endless(double start, double period) {
    return period > 0 && period <= LONGEST_PERIOD && start <= period * (1 + 1e-9);
}

/* Take the rounding error out of a sum of periods, so that ticks which should coincide do. */
static double tidy(double time) {
    const double round = nearbyint(time * 1e9) / 1e9;
    return fabs(round - time) < 1e-14 * fmax(fabs(time), 1) ? round : time;
}

static double first_tick(double start, double period, double from) {
    return tidy(start + ceil((from - start - 1e-12) / period) * period);
}

static void find_next_sample(DATA *data) {
    SIMULATION_INFO *info = data->simulationInfo;
    info->nextSampleEvent = INFINITY;
    for (long k = 0; k < data->modelData->nSamples; k++)
        info->nextSampleEvent = fmin(info->nextSampleEvent, info->nextSampleTimes[k]);
    managed(data)->due = info->nextSampleEvent;
}

static void stop_samples(DATA *data) {
    for (long k = 0; k < data->modelData->nSamples; k++) data->simulationInfo->nextSampleTimes[k] = INFINITY;
    find_next_sample(data);
}

/* Fill in `out`, unless it is NULL, and give the count. One that a condition drives has period 0. */
EXPORT int pyharness_clocks(ModelInstance *instance, Clock *out) {
    DATA *data = instance->fmuData;
    int count = 0;
    for (; count < data->modelData->nSamples; count++) {
        const SAMPLE_INFO *sample = data->modelData->samplesInfo + count;
        if (out) out[count] = (Clock){sample->start, sample->interval, endless(sample->start, sample->interval), 0};
    }
    EACH_SUBCLOCK(data, k, b, s) {
        const BASECLOCK_DATA *base = data->simulationInfo->baseClocks + b;
        const double interval = base->isEventClock ? 0 : base->interval;
        const double start = interval * rat2Real(base->subClocks[s].shift);
        const double period = interval * rat2Real(base->subClocks[s].factor);
        if (out) out[count] = (Clock){start, period, endless(start, period), 1};
        count++;
    }
    return count;
}

/* Let the clocks run from a time on. Synchronous ones count their periods from `origin`. With
 * `early`, the endless ones tick before their start too. */
EXPORT void pyharness_start_clocks(ModelInstance *instance, double time, double origin, int early) {
    DATA *data = instance->fmuData;
    SIMULATION_INFO *info = data->simulationInfo;
    for (long k = 0; k < data->modelData->nSamples; k++) {
        const double start = data->modelData->samplesInfo[k].start, period = data->modelData->samplesInfo[k].interval;
        const int begun = time > start || (early && endless(start, period));
        info->nextSampleTimes[k] = begun ? first_tick(start, period, time) : start;
    }
    find_next_sample(data);
    if (first_timer(data)) listClear(info->intvlTimers);
    for (long b = 0; b < data->modelData->nBaseClocks; b++) {
        BASECLOCK_DATA *base = info->baseClocks + b;
        if (base->isEventClock) continue;
        base->stats.count = 0;
        for (long s = 0; s < base->nSubClocks; s++) base->subClocks[s].stats.count = 0;
        const SYNC_TIMER timer = {b, -1, SYNC_BASE_CLOCK, first_tick(origin, base->interval, time)};
        LIST_NODE *before = NULL;
        EACH_TIMER(data, node) if (DUE(node) <= timer.activationTime) before = node;
        if (before) listInsert(info->intvlTimers, before, &timer);
        else listPushFront(info->intvlTimers, &timer);
    }
    managed(instance->fmuData)->running = 1;
}

/* The time of the next tick of any clock, or infinity. */
EXPORT double pyharness_next_tick(ModelInstance *instance) {
    DATA *data = instance->fmuData;
    if (!managed(instance->fmuData)->running) return INFINITY;
    LIST_NODE *timer = first_timer(data);
    return fmin(data->simulationInfo->nextSampleEvent, timer ? DUE(timer) : INFINITY);
}

/* Make a clock that stands still tick in the next event. */
EXPORT void pyharness_force_tick(ModelInstance *instance, int k) {
    DATA *data = instance->fmuData;
    if (k < data->modelData->nSamples) data->simulationInfo->nextSampleTimes[k] = -INFINITY;
    else managed(data)->forced[k - data->modelData->nSamples] = 1;
    find_next_sample(data);
}

/* Move the coming ticks of the endless clocks, for a run whose time is set back. */
EXPORT void pyharness_shift_clocks(ModelInstance *instance, double by) {
    DATA *data = instance->fmuData;
    for (long k = 0; k < data->modelData->nSamples; k++)
        if (endless(data->modelData->samplesInfo[k].start, data->modelData->samplesInfo[k].interval))
            data->simulationInfo->nextSampleTimes[k] += by;
    find_next_sample(data);
    EACH_TIMER(data, node) DUE(node) += by;
}

/* Take the starts and periods of another instance. A tick that is due next keeps its time, unless it
 * is the first, and the new start still lies ahead of `time`. */
EXPORT void pyharness_copy_clocks(ModelInstance *instance, ModelInstance *other, double time) {
    DATA *data = instance->fmuData;
    for (long k = 0; k < data->modelData->nSamples; k++) {
        SAMPLE_INFO *own = data->modelData->samplesInfo + k, *new = other->fmuData->modelData->samplesInfo + k;
        double *next = data->simulationInfo->nextSampleTimes + k;
        if (*next == own->start && new->start != own->start)
            *next = time > new->start ? first_tick(new->start, new->interval, time) : new->start;
        *own = *new;
    }
    find_next_sample(data);
    for (long b = 0; b < data->modelData->nBaseClocks; b++) {
        BASECLOCK_DATA *own = data->simulationInfo->baseClocks + b, *new = other->fmuData->simulationInfo->baseClocks + b;
        own->interval = new->interval, own->intervalCounter = new->intervalCounter, own->resolution = new->resolution;
    }
}

/* omc calls this as an initialization ends. */
void pyharness_initSample(DATA *data, threadData_t *thread, double start, double stop) {
    Managed *m = managed(data);
    initSample(data, thread, start, stop);
    if (!m) return;
    free(m->forced);
    m->forced = calloc(pyharness_clocks(m->instance, NULL) + 1, 1);
    m->running = 0;
    stop_samples(data);
    forget_histories(data, m);
}

static void tick_forced(DATA *data, threadData_t *thread, Managed *m) {
    EACH_SUBCLOCK(data, k, b, s) {
        if (!m->forced[k]) continue;
        BASECLOCK_DATA *base = data->simulationInfo->baseClocks + b;
        SUBCLOCK_DATA *clock = base->subClocks + s;
        m->forced[k] = 0;
        base->stats.count = clock->stats.count = 2; /* it is not the first tick */
        base->stats.previousInterval = base->interval;
        clock->stats.previousInterval = base->interval * rat2Real(clock->factor);
        data->callback->function_equationsSynchronous(data, thread, b, s);
        data->callback->function_updateSynchronous(data, thread, b);
    }
}

/* In omc's own runs they tick before any when-clause does, and in its FMUs after. */
void tick_synchronous(DATA *data, threadData_t *thread, Managed *m) {
    modelica_boolean has_next;
    double next;
    if (m->running) handleTimersFMI(data, thread, data->localData[0]->timeValue, &has_next, &next);
    else if (m->forced) tick_forced(data, thread, m);
}

/* omc calls this in each round of an event. Its own tells of the next tick only if one has been due. */
int pyharness_handleTimersFMI(DATA *data, threadData_t *thread, double time, modelica_boolean *has_next, double *next) {
    Managed *m = managed(data);
    if (!m) return handleTimersFMI(data, thread, time, has_next, next);
    int changed = pass_jumps(data, m) || m->due <= time; /* a further round makes sample() false again */
    m->had_event = 1, *has_next = 0;
    if (!m->running) {
        stop_samples(data);
        return changed ? EVENT_NEEDED : 0;
    }
    changed |= handleTimersFMI(data, thread, time, has_next, next);
    for (long k = 0; k < data->modelData->nSamples; k++)
        data->simulationInfo->nextSampleTimes[k] = tidy(data->simulationInfo->nextSampleTimes[k]);
    find_next_sample(data);
    EACH_TIMER(data, node) DUE(node) = tidy(DUE(node));
    if ((*has_next = first_timer(data) != NULL)) *next = DUE(first_timer(data));
    return changed ? EVENT_NEEDED : 0;
}
