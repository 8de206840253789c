/* The loops over a network's devices: residual, Jacobian, event indicators and recorded variables.
 *
 * A group of devices goes through its generated code where it has any. A device goes through FMI
 * otherwise, and wherever that code is in doubt, so that only its FMU ever says that it has failed.
 * evaluators.py fills in the structures, keeps alive all that they point to, and holds the same
 * loops in FMPy calls. Each loop gives NONE_FAILED, or the position of a device that failed.
 */
#include <math.h>
#include <stdint.h>
#include <string.h>

#include "_ramps.h"

typedef unsigned int Ref;
enum { NONE_FAILED = -1 };
enum { WARNING = 1 };         /* the worst FMI status that is no failure */
enum { CLEARING_PASSES = 2 }; /* as in evaluation.py */
enum { SYMBOLIC, DIFFERENCES, ONLY_DIFFERENCES }; /* the last passes generated code over too */
enum { BATCH = 32 };          /* as in wiring.py */
enum { ARRAYS = 14, REAL_ARRAYS = 1 << 0 | 1 << 3 | 1 << 10 }; /* of `Arrays` in runtime.py */

typedef struct { const char *data; long long count, size; } Array;
typedef struct { int64_t row, column; double value; } Entry;

typedef struct { /* a function of c_library.py; the last of each device's results is its doubt */
    void (*call)(int64_t count, double t, const double *values, double *results);
    int64_t length;
} Generated;

typedef struct { /* `Group.fields` in wiring.py, which explains them; each is 64 bits wide */
    int (*set_time)(void *, double);
    int (*set_states)(void *, const double *, size_t);
    int (*set_real)(void *, const Ref *, size_t, const double *);
    int (*get_real)(void *, const Ref *, size_t, double *);
    int (*get_rates)(void *, double *, size_t);
    int (*directional)(void *, const Ref *, size_t, const Ref *, size_t, const double *, double *);
    int (*get_indicators)(void *, double *, size_t);
    int64_t count, states, knowns, rates, unknowns, indicators, entries, first_weight, has_loop;
    const Ref *known, *unknown;
    const int64_t *positions, *gather, *scatter, *slots, *rows, *columns, *first_indicators;
    double *work;
    /* The rest is zero in a group without generated code. */
    void (*arrays)(void *, Array *);
    int64_t shielded, width;
    Generated results, slopes, signs;
    const int64_t *sources, *first_values, *places, *picks, *slope_picks;
} Group;

_Static_assert(sizeof(Group) == 40 * 8, "a group is 40 fields of 64 bits");

typedef struct { /* _Fields in evaluators.py */
    const Group *groups;
    void *const *instances;
    const char *slopes;  /* for each group, where its FMU's Jacobian comes from */
    double *values;      /* what the generated code takes; NULL if none is to be used */
    const double *weights, *offset, *linear, *scale;
    const Entry *entries;
    const int64_t *diagonal;
    int64_t group_count, entry_count, size, states, nonzeros;
    int64_t loaded; /* whether `values` holds what the instances hold */
    Ramps *ramps;
} Network;

static int finite_all(const double *values, int64_t count) {
    double sum = 0;
    for (int64_t k = 0; k < count; k++) sum += 0 * values[k];
    return sum == 0;
}

/* ---- One device through FMI ---- */

/* Give the instance of a group's device, with its knowns in g->work; or NULL if that has failed. */
static void *chosen(const Network *n, const Group *g, int64_t i, double t, const double *z) {
    if (n->ramps && !ramps_catch_up(n->ramps, g->positions[i], t)) return NULL;
    for (int64_t k = 0; k < g->knowns; k++) g->work[k] = z[g->gather[i * g->knowns + k]];
    return n->instances[g->positions[i]];
}

/* Set the knowns, and read the outputs: omc's are stale if anything else is read first. An FMU that
 * is once given NaN keeps returning it. */
static int outputs(const Group *g, void *fmu, double t, double *y) {
    return fmu && finite_all(g->work, g->knowns) && g->set_time(fmu, t) <= WARNING &&
           (!g->states || g->set_states(fmu, g->work, g->states) <= WARNING) &&
           g->set_real(fmu, g->known + g->states, g->knowns - g->states, g->work + g->states) <= WARNING &&
           g->get_real(fmu, g->unknown + g->rates, g->unknowns - g->rates, y) <= WARNING;
}

static int evaluate(const Group *g, void *fmu, double t, double *f) {
    return outputs(g, fmu, t, f + g->states) &&
           (!g->states || g->get_rates(fmu, f, g->states) <= WARNING) && finite_all(f, g->unknowns);
}

static int directional_column(const Group *g, void *fmu, int64_t k, double scale, double *f) {
    int exponent;
    frexp(scale, &exponent); /* evaluation.block_jacobian explains the seeds */
    const double seed = ldexp(1, exponent), inverse = 1 / seed, zero = 0;
    for (int pass = 0; k == 0 && g->has_loop && pass < CLEARING_PASSES; pass++)
        if (g->directional(fmu, g->unknown, g->unknowns, g->known, 1, &zero, f) > WARNING) return 0;
    if (g->directional(fmu, g->unknown, g->unknowns, g->known + k, 1, &seed, f) > WARNING) return 0;
    for (int64_t j = 0; j < g->unknowns; j++) f[j] *= inverse;
    return finite_all(f, g->unknowns);
}

static int difference_column(const Group *g, void *fmu, double t, int64_t k, double scale, double *f) {
    const double middle = g->work[k], step = 6e-6 * fmax(fabs(middle), scale);
    double ends[2] = {middle + step, middle - step};
    for (int side = 0; side < 2; side++) { /* at the edge of its domain, a model gets one side */
        g->work[k] = ends[side];
        if (evaluate(g, fmu, t, f + side * g->unknowns)) continue;
        g->work[k] = ends[side] = middle;
        if (!evaluate(g, fmu, t, f + side * g->unknowns)) return 0;
    }
    g->work[k] = middle;
    for (int64_t j = 0; j < g->unknowns; j++) f[j] = (f[j] - f[g->unknowns + j]) / (ends[0] - ends[1]);
    return finite_all(f, g->unknowns);
}

static int add_fmi_slopes(const Network *n, const Group *g, int64_t i, double t, const double *z,
                          double *data) {
    const double *weights = n->weights + g->first_weight + i * g->unknowns;
    double *f = g->work + g->knowns;
    void *fmu = chosen(n, g, i, t, z);
    if (!evaluate(g, fmu, t, f)) return 0;
    for (int64_t k = 0, e = 0; e < g->entries; k++) {
        const double scale = n->scale[g->gather[i * g->knowns + k]];
        if (!(n->slopes[g - n->groups] != SYMBOLIC ? difference_column(g, fmu, t, k, scale, f)
                                                    : directional_column(g, fmu, k, scale, f)))
            return 0;
        for (; e < g->entries && g->columns[e] == k; e++)
            data[g->slots[i * g->entries + e]] += weights[g->rows[e]] * f[g->rows[e]];
    }
    return 1;
}

/* ---- Some devices through their generated code ---- */

static int generates(const Network *n, const Group *g) { return n->values && g->arrays; }

/* Copy what the instances of some groups hold into the compact arrays. */
static void load(const Network *n, const Group *groups, int64_t count) {
    Array arrays[ARRAYS];
    for (const Group *g = groups; g < groups + count; g++)
        for (int64_t i = 0; i < g->count && generates(n, g); i++) {
            void *instance = n->instances[g->positions[i]];
            double *values = n->values + g->first_values[i];
            g->arrays(g->shielded ? *(void **)instance : instance, arrays);
            for (int64_t k = g->states; k < g->width; k++) {
                const Array *array = arrays + g->sources[2 * k];
                const void *at = array->data + array->size * g->sources[2 * k + 1];
                values[k] = REAL_ARRAYS >> g->sources[2 * k] & 1 ? *(const double *)at
                            : array->size == 8                   ? *(const int64_t *)at
                            : array->size == 4                   ? *(const int32_t *)at
                                                                 : *(const int8_t *)at;
            }
        }
}

/* Bring the compact arrays to a time. */
static void prepare(const Network *n, const Group *groups, int64_t count, double t) {
    if (!n->loaded) load(n, groups, count);
    if (n->ramps) ramps_apply(n->ramps, t, n->values);
}

/* Call a function for `count` devices from `first` on, whose values must lie side by side. Gives
 * their rows of results, or NULL if they must all go through FMI. */
static const double *generated(const Network *n, const Group *g, const Generated *function,
                               int64_t first, int64_t count, double t, const double *z) {
    if (!generates(n, g)) return NULL;
    double *values = n->values + g->first_values[first], sum = 0;
    double *results = g->work + g->knowns + 2 * g->unknowns;
    const int64_t *gather = g->gather + first * g->knowns;
    for (int64_t i = 0; i < count; i++, gather += g->knowns) {
        double own = 0;
        for (int64_t k = 0; k < g->knowns; k++) own += values[i * g->width + g->places[k]] = z[gather[k]];
        sum += own;
    }
    if (!isfinite(sum)) return NULL;
    function->call(count, t, values, results);
    return results;
}

/* Give the row of device `i` among some results, unless it is in doubt or a pick is not finite. */
static const double *trusted(const double *results, const Generated *function, int64_t i,
                             const int64_t *picks, int64_t count) {
    if (!results) return NULL;
    const double *row = results + i * function->length;
    double sum = 0;
    for (int64_t k = 0; k < count; k++) sum += row[picks[k]];
    return !row[function->length - 1] && isfinite(sum) ? row : NULL;
}

static int64_t batch_from(const Group *g, int64_t i) { return g->count - i < BATCH ? g->count - i : BATCH; }

/* ---- The loops ---- */

/* out = offset + entries*z + what the devices give - the rates of the states */
static int64_t network_residual(const Network *n, double t, const double *z, const double *rates,
                                double *out) {
    prepare(n, n->groups, n->group_count, t);
    memcpy(out, n->offset, n->size * sizeof(double));
    for (const Entry *e = n->entries; e < n->entries + n->entry_count; e++)
        out[e->row] += e->value * z[e->column];
    for (const Group *g = n->groups; g < n->groups + n->group_count; g++) {
        const double *results = NULL, *weights = n->weights + g->first_weight;
        const int64_t *scatter = g->scatter, count = g->unknowns;
        for (int64_t i = 0; i < g->count; i++, scatter += count, weights += count) {
            if (i % BATCH == 0) results = generated(n, g, &g->results, i, batch_from(g, i), t, z);
            const double *row = trusted(results, &g->results, i % BATCH, g->picks, count);
            double *f = g->work + g->knowns;
            if (row)
                for (int64_t k = 0; k < count; k++) out[scatter[k]] += weights[k] * row[g->picks[k]];
            else if (evaluate(g, chosen(n, g, i, t, z), t, f))
                for (int64_t k = 0; k < count; k++) out[scatter[k]] += weights[k] * f[k];
            else
                return g->positions[i];
        }
    }
    for (int64_t k = 0; k < n->states; k++) out[k] -= rates[k];
    return NONE_FAILED;
}

/* The data of the sparse matrix dF/dz, less `shift` on the diagonal of the states. */
static int64_t network_jacobian(const Network *n, double t, const double *z, double shift, double *data) {
    prepare(n, n->groups, n->group_count, t);
    memcpy(data, n->linear, n->nonzeros * sizeof(double));
    for (const Group *g = n->groups; g < n->groups + n->group_count; g++) {
        const double *results = NULL, *weights = n->weights + g->first_weight;
        const int64_t *slots = g->slots;
        for (int64_t i = 0; i < g->count; i++, slots += g->entries, weights += g->unknowns) {
            if (i % BATCH == 0 && n->slopes[g - n->groups] != ONLY_DIFFERENCES)
                results = generated(n, g, &g->slopes, i, batch_from(g, i), t, z);
            const double *row = trusted(results, &g->slopes, i % BATCH, g->slope_picks, g->entries);
            for (int64_t e = 0; row && e < g->entries; e++)
                data[slots[e]] += weights[g->rows[e]] * row[g->slope_picks[e]];
            if (!row && !add_fmi_slopes(n, g, i, t, z, data)) return g->positions[i];
        }
    }
    for (int64_t k = 0; k < n->states; k++) data[n->diagonal[k]] -= shift;
    return NONE_FAILED;
}

/* The event indicators of all devices, in turn. */
static int64_t network_indicators(const Network *n, double t, const double *z, double *out) {
    for (const Group *g = n->groups; g < n->groups + n->group_count; g++) {
        const double *results = NULL;
        if (g->indicators) prepare(n, g, 1, t);
        for (int64_t i = 0; i < g->count && g->indicators; i++) {
            if (i % BATCH == 0) results = generated(n, g, &g->signs, i, batch_from(g, i), t, z);
            const double *row = trusted(results, &g->signs, i % BATCH, NULL, 0);
            double *own = out + g->first_indicators[i];
            void *fmu = row ? NULL : chosen(n, g, i, t, z);
            if (row)
                memcpy(own, row, g->indicators * sizeof(double));
            else if (!outputs(g, fmu, t, g->work + g->knowns) ||
                     g->get_indicators(fmu, own, g->indicators) > WARNING)
                return g->positions[i];
        }
    }
    return NONE_FAILED;
}

/* Put the variables that some groups read into their columns of `line`. */
static int64_t network_record(const Network *n, const Group *groups, int64_t count, double t,
                              const double *z, double *line) {
    for (const Group *g = groups; g < groups + count; g++)
        for (int64_t i = 0; i < g->count; i++) {
            const double *results = generated(n, g, &g->results, i, 1, t, z);
            const double *row = trusted(results, &g->results, 0, g->picks, g->unknowns);
            double *y = g->work + g->knowns;
            if (!row && !outputs(g, chosen(n, g, i, t, z), t, y)) return g->positions[i];
            for (int64_t k = 0; k < g->unknowns; k++) {
                line[g->scatter[i * g->unknowns + k]] = row ? row[g->picks[k]] : y[k];
                /* An FMU reports no error where a loop of its own has divided by zero. */
                if (!row && results && results[g->results.length - 1] && isnan(y[k])) return g->positions[i];
            }
        }
    return NONE_FAILED;
}
