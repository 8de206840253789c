/* delay(), with a history that holds only the points that a run has really passed through.
 *
 * omc's own takes in every evaluation, trial steps too, and drops what follows any earlier time at
 * which it is read. Here a point counts once pyharness_remember() has been called at it. With no
 * history, as in a steady state, a delay passes its input on.
 *
 * A history is cut into pieces at the expression's jumps. The played-back value moves on to another
 * piece only in an event, so the integrator never meets a jump within a step.
 */
#include "managed.h"
#include "simulation/solver/delay.h"

enum { MOST_POINTS = 6 };           /* of one polynomial, which then has IDA's highest order */
enum { MANY_ENTRIES = 1 << 20 };    /* a shorter history is kept whole, in case its delay is lengthened */
#define SAME_TIME 1e-9              /* closer points, in seconds, would only bring in rounding errors */

double omc_own_delayImpl(DATA *, threadData_t *, int, double, double, double);
void omc_own_storeDelayedExpression(DATA *, threadData_t *, int, double, double, double);
double omc_own_delayZeroCrossing(DATA *, threadData_t *, unsigned int, unsigned int, double);

/* The last entry that is not after a time, or else the first. */
static long before(const History *h, double time) {
    long low = 0, high = h->count;
    while (high - low > 1) {
        const long middle = (low + high) / 2;
        if (h->entries[middle].time <= time) low = middle;
        else high = middle;
    }
    return low;
}

/* The piece that holds at a time. The next one takes over at the last entry of the one before. */
static double piece_at(const History *h, double time) {
    const long k = before(h, time);
    return h->entries[k + (k + 1 < h->count && time >= h->entries[k].time)].piece;
}

/* The first entry of a piece, or of a later one. */
static long first_of(const History *h, double piece) {
    long low = 0, high = h->count;
    while (low < high) {
        const long middle = (low + high) / 2;
        if (h->entries[middle].piece < piece) low = middle + 1;
        else high = middle;
    }
    return low;
}

static double divided_difference(const Entry *e, int count) {
    double d[MOST_POINTS];
    for (int k = 0; k < count; k++) d[k] = e[k].value;
    for (int order = 1; order < count; order++)
        for (int k = 0; k + order < count; k++) d[k] = (d[k + 1] - d[k]) / (e[k + order].time - e[k].time);
    return d[0];
}

/* Interpolate between the entries k and k + 1 of `count`. Each further point comes from the smoother
 * side, so that a corner causes no overshoot (Harten and others, 1987). */
static double interpolated(const Entry *e, long count, long k, double time) {
    double sum = e[k].value, product = time - e[k].time, last = INFINITY, second_last = INFINITY;
    for (long low = k, high = k + 1, added = high;;) {
        const double term = product * divided_difference(e + low, high - low + 1);
        if (fabs(term) > fmax(last, second_last)) return sum;
        sum += term, second_last = last, last = fabs(term);
        product *= time - e[added].time;
        const int points = high - low + 2;
        if (points > MOST_POINTS || points > count) return sum;
        const int left = high + 1 == count || (low && fabs(divided_difference(e + low - 1, points)) <
                                                          fabs(divided_difference(e + low, points)));
        added = left ? --low : ++high;
    }
}

static double played_back(const History *h, double time, double value, double then, int in_event) {
    const double piece = h->announces && !in_event ? h->piece : piece_at(h, then);
    const long first = first_of(h, piece), count = first_of(h, piece + 1) - first;
    const Entry *e = h->entries + first, *last = e + count - 1;
    if (then <= e->time) return e->value;
    if (then < last->time) return interpolated(e, count, before(h, then) - first, then);
    if (first + count < h->count || then == last->time) return last->value;
    /* The delay is shorter than the step, so the value that is being tried counts as a point. */
    const Entry near[] = {count > 1 ? last[-1] : *last, *last, {time, value, piece}};
    const int spread = count > 1 && last->time - last[-1].time > 0.1 * (time - last->time);
    return interpolated(near + !spread, 2 + spread, spread, then);
}

double delayImpl(DATA *data, threadData_t *thread, int number, double value, double delay, double longest) {
    const Managed *m = managed(data);
    if (!m) return omc_own_delayImpl(data, thread, number, value, delay, longest);
    if (delay < 0 || delay > longest)
        throwStreamPrint(thread, "A delay of %g s is not between 0 and its maximum, %g s.", delay, longest);
    const History *h = m->histories + number;
    const double time = data->localData[0]->timeValue;
    if (!h->count || !delay || m->instance->state == model_state_initialization_mode) return value;
    if (h->shortened && time - delay < h->entries->time)
        throwStreamPrint(thread, "A delay of %g s reaches back beyond the history that was kept.", delay);
    return played_back(h, time, value, time - delay, m->instance->state == model_state_me_event_mode);
}

/* omc calls this at the end of each evaluation. */
void storeDelayedExpression(DATA *data, threadData_t *thread, int number, double value, double delay, double longest) {
    if (!managed(data)) return omc_own_storeDelayedExpression(data, thread, number, value, delay, longest);
    History *h = managed(data)->histories + number;
    h->time = data->localData[0]->timeValue, h->value = value, h->delay = delay, h->longest = longest;
}

/* An event indicator, which is negative once another piece is due. */
double delayZeroCrossing(DATA *data, threadData_t *thread, unsigned int number, unsigned int relation, double delay) {
    if (!managed(data)) return omc_own_delayZeroCrossing(data, thread, number, relation, delay);
    History *h = managed(data)->histories + number;
    h->announces = 1;
    return h->count && piece_at(h, data->localData[0]->timeValue - delay) != h->piece ? -1 : 1;
}

static int pass_jump(History *h) {
    const double piece = h->piece;
    if (h->count) h->piece = piece_at(h, h->time - h->delay);
    return h->piece != piece;
}

/* In an event, move on to the pieces that are due. Gives whether there were any. */
int pass_jumps(DATA *data, Managed *m) {
    int passed = 0;
    for (long k = 0; k < data->modelData->nDelayExpressions; k++) passed |= pass_jump(m->histories + k);
    return passed;
}

void forget_histories(DATA *data, Managed *m) {
    for (long k = 0; k < data->modelData->nDelayExpressions; k++) {
        free(m->histories[k].entries);
        m->histories[k] = (History){.announces = m->histories[k].announces};
    }
}

/* Make room for one more entry. A long history first loses what its delay can no longer reach. */
static int make_room(History *h) {
    if (h->count < h->room) return 1;
    const long unreachable = before(h, h->time - 2 * h->longest) - MANY_ENTRIES / 4;
    if (h->count >= MANY_ENTRIES && unreachable > h->count / 2) {
        memmove(h->entries, h->entries + unreachable, (h->count -= unreachable) * sizeof(Entry));
        return h->shortened = 1;
    }
    Entry *more = realloc(h->entries, (2 * h->room + 64) * sizeof(Entry));
    if (more) h->entries = more, h->room = 2 * h->room + 64;
    return more != NULL;
}

/* Add an entry, in place of any that are not before it: they belong to a step that was cut short. */
static int append(History *h, Entry entry) {
    while (h->count && h->entries[h->count - 1].time >= entry.time) h->count--;
    const Entry *last = h->count > 1 ? h->entries + h->count - 1 : NULL;
    if (last && last[-1].piece == last->piece && last->time - last[-1].time < SAME_TIME) h->count--;
    if (!make_room(h)) return 0;
    h->low = h->count ? fmin(h->low, entry.value) : entry.value;
    h->high = h->count ? fmax(h->high, entry.value) : entry.value;
    h->entries[h->count++] = entry;
    return 1;
}

/* Add the latest evaluation to the histories. Gives whether there was enough memory. */
EXPORT int pyharness_remember(ModelInstance *instance) {
    Managed *m = managed(instance->fmuData);
    for (long k = 0; k < instance->fmuData->modelData->nDelayExpressions; k++) {
        History *h = m->histories + k;
        const Entry *last = h->count ? h->entries + before(h, h->time) : NULL;
        /* A step that is lost in the integrator's own error does not deserve an event. */
        const int jumps = last && m->had_event && h->time > last->time &&
                          fabs(h->value - last->value) > 1e-4 * (h->high - h->low) + 1e-6 * fabs(h->value);
        if (!append(h, (Entry){h->time, h->value, last ? last->piece + jumps : 0})) return 0;
        if (m->had_event) pass_jump(h);
    }
    m->had_event = 0;
    return 1;
}

/* The longest of its delays at the latest evaluation, or 0. */
EXPORT double pyharness_longest_delay(ModelInstance *instance) {
    double longest = 0;
    for (long k = 0; k < instance->fmuData->modelData->nDelayExpressions; k++)
        longest = fmax(longest, managed(instance->fmuData)->histories[k].delay);
    return longest;
}

/* Give the number of entries in a delay's history, and where they are; or -1 if there is no such. */
EXPORT int pyharness_history(ModelInstance *instance, int number, Entry **entries) {
    if (number >= instance->fmuData->modelData->nDelayExpressions) return -1;
    *entries = managed(instance->fmuData)->histories[number].entries;
    return managed(instance->fmuData)->histories[number].count;
}

/* Replace a history. An event must follow, to find its piece. Gives whether memory sufficed. */
EXPORT int pyharness_set_history(ModelInstance *instance, int number, const Entry *entries, int count) {
    History *h = managed(instance->fmuData)->histories + number;
    h->count = 0;
    for (int k = 0; k < count; k++)
        if (!append(h, entries[k])) return 0;
    if (count) h->piece = fmin(fmax(h->piece, entries->piece), entries[count - 1].piece);
    return 1;
}
