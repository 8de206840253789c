/* An FMU for tests, of FMI 2 or FMI 3 (-DFMI=2) and for both interfaces. tests/strict.py describes
 * it. It writes its life to the file LOG, and with it each call that the standard forbids.
 *
 *     der(x) = k*g*(u + d - x(t - lag)), or -k*x for good once x has reached `trip`
 *
 * Nothing shows that latch, the ticks of its clock, or the past of x. */
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { TIME, X, RATE, Y, U, D, G, K, TRIP, LEVEL, GAP, HEIGHT, CROSSINGS, EDGES, PERIOD, TICKS, LAG, STOP,
       LIMIT, STATUS, FAULT, RESETS, MODE, ON, N, W, V, TOTAL, NARROW, ECHO = NARROW + 9, COUNT = ECHO + 9 };
enum { NEW = 1, CONFIGURING = 2, INITIALIZING = 4, EVENT = 8, CONTINUOUS = 16, STEPPING = 32,
       DISCARDED = 64, ENDED = 128, FAILED = 256 };
enum { RUNNING = EVENT | CONTINUOUS | STEPPING, OK = 0, DISCARD = 2, ERROR, FATAL, PAST = 20000 };
enum { SPINS = 1, ALLOCATES, PRINTS, SLEEPS, CRASHES, BLOCKS };
typedef struct {
    long double v[COUNT], w[5], in[5];
    double earliest, last_step, next_tick, old_d, past[PAST][2];
    int state, steps_itself, tripped, above, ticks, stored, was_set;
    void (*log)(void *, const char *, int, const char *, const char *, ...);
} Model;
#define v m->v
static int fatal, live;

static void note(const char *what, const char *call) {
    FILE *file = fopen(LOG, "a");
    fprintf(file, "%s%s\n", what, call);
    fclose(file);
}
static int forbid(Model *m, const char *call) { return note("forbidden ", call), m->state = FAILED, ERROR; }
#define ALLOW(states) if (fatal || !(m->state & (states))) return forbid(m, __func__)
#define MOVE(name, from, to) int name(Model *m) { ALLOW(from); return m->state = to, OK; }

static void start(Model *m) {
    *m = (Model){.state = NEW, .steps_itself = m->steps_itself, .log = m->log};
    v[G] = v[K] = v[RESETS] = v[MODE] = 1, v[N] = 2, v[STATUS] = ERROR;
    v[TRIP] = v[LEVEL] = v[STOP] = v[LIMIT] = 1e9, v[NARROW + 7] = UINT64_MAX;
    m->w[0] = 1, m->w[1] = 2;
}
static void *instantiate(int steps_itself, void *log) {
    Model *m = calloc(1, sizeof(Model));
    if (fatal || (ONCE && live)) note("forbidden ", __func__);
    m->steps_itself = steps_itself, m->log = log, live++;
    return start(m), note("new", ""), m;
}

static void go_wrong(int how) {
    char *volatile block = NULL;
    FILE *sink = how == PRINTS ? fopen("/dev/null", "w") : NULL;
    if (how == CRASHES) *block = 1;
    for (;;)
        if (how == ALLOCATES) memset(block = malloc(2000), 1, 2000);
        else if (how == PRINTS) fprintf(sink, "%g", 1.5), free(block = malloc(5000));
        else if (how == SLEEPS) sleep(100);
        else if (how == BLOCKS) system("sleep 5");
}

static int compute(Model *m) {
    if (v[U] > v[LIMIT]) {
        if (v[FAULT]) go_wrong(v[FAULT]);
#if FMI == 2
        m->log(NULL, "it", v[STATUS], "error", "fmi2GetReal: #r%d# is above %g", U, (double)v[LIMIT]);
#else
        char text[99];
        sprintf(text, "u is above %g", (double)v[LIMIT]);
        ((void (*)(void *, int, const char *, const char *))m->log)(NULL, v[STATUS], "error", text);
#endif
        if (v[STATUS] != DISCARD) m->state = FAILED, fatal |= v[STATUS] == FATAL;
        return v[STATUS];
    }
    double seen = v[X];
    if (v[LAG] && m->stored) {
        int k = m->stored - 1;
        while (k && m->past[k][0] > v[TIME] - v[LAG]) k--;
        seen = m->past[k][1];
    }
    v[RATE] = m->tripped ? -v[K] * v[X] : v[K] * v[G] * (v[U] + v[D] - seen);
    v[Y] = v[G] * v[X] + v[U], v[GAP] = v[TRIP] - v[X], v[HEIGHT] = v[X] - v[LEVEL], v[TOTAL] = 0;
    for (int k = 0; k < v[N]; k++) v[TOTAL] += m->w[k] * m->in[k];
    for (int k = 0; k < 9; k++) v[ECHO + k] = v[NARROW + k];
    return OK;
}
static void store(Model *m) {
    if (m->stored < PAST) m->past[m->stored][0] = v[TIME], m->past[m->stored++][1] = v[X];
}
/* Handle an event. Gives the time of the next, or infinity. */
static double update(Model *m) {
    m->tripped |= v[X] >= v[TRIP];
    v[CROSSINGS] += v[X] > v[LEVEL] && !m->above, m->above = v[X] > v[LEVEL];
    v[EDGES] += v[D] != m->old_d, m->old_d = v[D];
    if (v[PERIOD] && v[TIME] >= m->next_tick - 1e-12) m->ticks++, m->next_tick += v[PERIOD];
    const bool ticking = v[PERIOD] && (!v[TICKS] || m->ticks < v[TICKS]);
    return fmin(ticking ? m->next_tick : INFINITY, v[STOP] < 1e9 ? v[STOP] : INFINITY);
}
static int step(Model *m, double from, double size) {
    ALLOW(STEPPING);
    if (fabs(from - (double)v[TIME]) > 1e-9 || size <= 0) return forbid(m, __func__);
    const int status = compute(m);
    if (status) return status == DISCARD ? m->state = DISCARDED, status : status;
    size = fmin(size, v[STOP] - from), v[TIME] += size, m->was_set = 0;
    v[X] += (v[U] + v[D] - v[X]) * -expm1(-v[K] * v[G] * size);
    return update(m), OK;
}
#define STOPS (v[TIME] >= v[STOP] - 1e-12)

static long double *place(Model *m, unsigned r, int k) { return r == W ? m->w + k : r == V ? m->in + k : v + r; }
static int settable(unsigned r) {
    if (r == N) return CONFIGURING;
    if (r == U || r == V || r == NARROW + 8) return NEW | INITIALIZING | RUNNING;
    const bool discrete = r == D || r == G || r == LEVEL || r == MODE || r == ON || r >= NARROW;
    return NEW | INITIALIZING | (discrete ? EVENT | STEPPING : 0);
}
#define EACH for (size_t j = 0; j < n; j++) for (int k = 0; k < (r[j] == W || r[j] == V ? v[N] : 1); k++)
#define TYPE(name, type) TYPE_OF(FMI, name, type)
#define TYPE_OF(version, name, type) ACCESS(version, name, type)
#define ACCESS(version, name, type)                                                                \
    int fmi##version##Get##name(Model *m, const unsigned *r, size_t n, type *out) {                \
        ALLOW((FMI == 3 ? NEW : 0) | INITIALIZING | RUNNING | DISCARDED | ENDED);                  \
        if (m->was_set) return forbid(m, __func__);                                                \
        const int status = m->steps_itself && v[U] > v[LIMIT] ? OK : compute(m);                   \
        EACH *out++ = *place(m, r[j], k);                                                          \
        return status;                                                                             \
    }                                                                                              \
    int fmi##version##Set##name(Model *m, const unsigned *r, size_t n, const type *in) {           \
        ALLOW(NEW | CONFIGURING | INITIALIZING | RUNNING);                                         \
        EACH {                                                                                     \
            ALLOW(settable(r[j]));                                                                 \
            *place(m, r[j], k) = *in++, m->was_set = m->state == STEPPING;                         \
        }                                                                                          \
        return OK;                                                                                 \
    }

#define F(name) F_OF(FMI, name)
#define F_OF(version, name) JOINED(version, name)
#define JOINED(version, name) fmi##version##name
MOVE(F(EnterContinuousTimeMode), EVENT, CONTINUOUS)
int F(EnterEventMode)(Model *m) { ALLOW(CONTINUOUS); return m->earliest = v[TIME], m->state = EVENT, OK; }
int F(ExitInitializationMode)(Model *m) {
    ALLOW(INITIALIZING);
    m->earliest = m->last_step = v[TIME], m->next_tick = v[TIME] + v[PERIOD], m->old_d = v[D];
    return store(m), m->state = m->steps_itself ? STEPPING : EVENT, OK;
}
int F(Terminate)(Model *m) { ALLOW(RUNNING | DISCARDED); return note("terminate", ""), m->state = ENDED, OK; }
int F(Reset)(Model *m) {
    ALLOW(-1);
    return v[RESETS] ? (start(m), OK) : (m->state = FAILED, ERROR);
}
void F(FreeInstance)(Model *m) {
    note(fatal || m->state & (RUNNING | DISCARDED) ? "forbidden " : "", "free");
    free(m), live--;
}
int F(SetTime)(Model *m, double time) {
    ALLOW(time < m->earliest - 1e-12 ? 0 : EVENT | CONTINUOUS);
    return v[TIME] = time, OK;
}
int F(SetContinuousStates)(Model *m, const double *x) { ALLOW(CONTINUOUS); return v[X] = *x, OK; }
int F(GetContinuousStates)(Model *m, double *x) { ALLOW(RUNNING); return *x = v[X], OK; }
int F(GetNominalsOfContinuousStates)(Model *m, double *x) { ALLOW(RUNNING); return *x = 1, OK; }
int F(GetEventIndicators)(Model *m, double *z) {
    ALLOW(RUNNING);
    return z[0] = v[TRIP] - v[X], z[1] = v[X] - v[LEVEL], OK;
}
static int rates(Model *m, double *rate) {
    ALLOW(RUNNING);
    const int status = compute(m);
    return *rate = v[RATE], status;
}
static int completed(Model *m) {
    ALLOW(CONTINUOUS);
    m->earliest = fmax(m->earliest, m->last_step), m->last_step = v[TIME];
    return store(m), OK;
}

#if FMI == 2
TYPE(Real, double) TYPE(Integer, int) TYPE(Boolean, int)
MOVE(fmi2EnterInitializationMode, NEW, INITIALIZING)
void *fmi2Instantiate(void *name, int kind, void *guid, void *folder, void **callbacks) {
    return instantiate(kind, callbacks[0]);
}
int fmi2SetupExperiment(Model *m, int given, double tolerance, double time) { ALLOW(NEW); return v[TIME] = time, OK; }
int fmi2GetDerivatives(Model *m, double *rate) { return rates(m, rate); }
int fmi2CompletedIntegratorStep(Model *m, int final, int *event, int *stop) { return *event = *stop = 0, completed(m); }
int fmi2NewDiscreteStates(Model *m, struct { int again, stop, nominals, states, timed; double time; } *e) {
    ALLOW(EVENT);
    e->time = update(m), e->timed = e->time < INFINITY, e->stop = STOPS;
    return e->again = e->nominals = e->states = 0;
}
int fmi2DoStep(Model *m, double from, double size) {
    const int status = step(m, from, size);
    return !status && STOPS ? m->state = DISCARDED, DISCARD : status;
}
int fmi2GetBooleanStatus(Model *m, int kind, int *stop) { ALLOW(DISCARDED); return *stop = STOPS, OK; }
int fmi2GetRealStatus(Model *m, int kind, double *time) { ALLOW(DISCARDED); return *time = v[TIME], OK; }
#else
TYPE(Float64, double) TYPE(Float32, float) TYPE(Boolean, bool)
TYPE(Int8, int8_t) TYPE(Int16, int16_t) TYPE(Int32, int32_t) TYPE(Int64, int64_t)
TYPE(UInt8, uint8_t) TYPE(UInt16, uint16_t) TYPE(UInt32, uint32_t) TYPE(UInt64, uint64_t)
MOVE(fmi3EnterConfigurationMode, NEW, CONFIGURING)
MOVE(fmi3ExitConfigurationMode, CONFIGURING, NEW)
void *fmi3InstantiateModelExchange(void *a, void *b, void *c, bool d, bool e, void *f, void *log) {
    return instantiate(0, log);
}
void *fmi3InstantiateCoSimulation(void *a, void *b, void *c, bool d, bool e, bool f, bool g, void *h,
                                  size_t n, void *i, void *log) {
    return instantiate(1, log);
}
int fmi3EnterInitializationMode(Model *m, bool given, double tolerance, double time) {
    ALLOW(NEW);
    return v[TIME] = time, m->state = INITIALIZING, OK;
}
int fmi3GetContinuousStateDerivatives(Model *m, double *rate) { return rates(m, rate); }
int fmi3CompletedIntegratorStep(Model *m, bool final, bool *event, bool *stop) { return *event = *stop = 0, completed(m); }
int fmi3UpdateDiscreteStates(Model *m, bool *again, bool *stop, bool *nominals, bool *states, bool *timed, double *time) {
    ALLOW(EVENT);
    *time = update(m), *timed = *time < INFINITY, *stop = STOPS;
    return *again = *nominals = *states = 0;
}
int fmi3DoStep(Model *m, double from, double size, bool final, bool *event, bool *stop, bool *early, double *time) {
    const int status = step(m, from, size);
    return *event = *early = 0, *stop = STOPS, *time = v[TIME], status;
}
#endif
