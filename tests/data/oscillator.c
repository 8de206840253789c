/* An FMI 3 Model Exchange FMU for tests: m x'' + c x' + k x = u, which rebounds from a wall at
 * x = wall while `armed`. It refuses what FMI forbids in each mode. oscillator.xml describes it. */
#include <stdlib.h>
#include "fmi3Functions.h"

enum { TIME, X, RATES, U, M, C, K, WALL, FORCE, GAP, ARMED, HITS };
enum { INSTANTIATED, INITIALIZING, EVENT, CONTINUOUS };
typedef struct {
    double real[GAP + 1], x[2];
    bool armed;
    int hits, mode;
    fmi3LogMessageCallback log;
} Model;

#define S ((Model *)instance)
#define R (S->real)
#define VALUES(type) \
    fmi3Instance instance, const fmi3ValueReference r[], size_t n, type v[], size_t count

static fmi3Status refuse(fmi3Instance instance, const char *why) {
    S->log(NULL, fmi3Error, "error", why);
    return fmi3Error;
}
static fmi3Status enter(fmi3Instance instance, int mode) { return S->mode = mode, fmi3OK; }

fmi3Status fmi3Reset(fmi3Instance instance) {
    *S = (Model){.real = {[M] = 2, [C] = 0.8, [K] = 50, [WALL] = -1}, .x = {0.1, 0}, .log = S->log};
    return fmi3OK;
}
fmi3Instance fmi3InstantiateModelExchange(fmi3String name, fmi3String token, fmi3String resources,
                                          fmi3Boolean visible, fmi3Boolean logging,
                                          fmi3InstanceEnvironment around, fmi3LogMessageCallback log) {
    fmi3Instance instance = calloc(1, sizeof(Model));
    S->log = log;
    fmi3Reset(instance);
    return instance;
}
void fmi3FreeInstance(fmi3Instance instance) { free(instance); }
fmi3Status fmi3EnterInitializationMode(fmi3Instance instance, fmi3Boolean a, fmi3Float64 tolerance,
                                       fmi3Float64 start, fmi3Boolean b, fmi3Float64 stop) {
    return R[TIME] = start, enter(instance, INITIALIZING);
}
fmi3Status fmi3ExitInitializationMode(fmi3Instance instance) { return enter(instance, EVENT); }
fmi3Status fmi3EnterEventMode(fmi3Instance instance) { return enter(instance, EVENT); }
fmi3Status fmi3EnterContinuousTimeMode(fmi3Instance instance) { return enter(instance, CONTINUOUS); }
fmi3Status fmi3SetTime(fmi3Instance instance, fmi3Float64 time) { return R[TIME] = time, fmi3OK; }

fmi3Status fmi3UpdateDiscreteStates(fmi3Instance instance, fmi3Boolean *again, fmi3Boolean *end,
                                    fmi3Boolean *nominals, fmi3Boolean *moved,
                                    fmi3Boolean *scheduled, fmi3Float64 *time) {
    *again = *end = *nominals = *scheduled = false;
    if ((*moved = S->armed && S->x[0] <= R[WALL] && S->x[1] < 0)) S->x[1] *= -1, S->hits++;
    return fmi3OK;
}
fmi3Status fmi3GetEventIndicators(fmi3Instance instance, fmi3Float64 v[], size_t n) {
    return v[0] = S->x[0] - R[WALL], fmi3OK;
}
fmi3Status fmi3GetContinuousStateDerivatives(fmi3Instance instance, fmi3Float64 v[], size_t n) {
    if (R[U] > 1e3) return refuse(instance, "the spring broke");
    v[0] = S->x[1], v[1] = (R[U] - R[C] * S->x[1] - R[K] * S->x[0]) / R[M];
    return fmi3OK;
}
fmi3Status fmi3SetContinuousStates(fmi3Instance instance, const fmi3Float64 v[], size_t n) {
    return S->x[0] = v[0], S->x[1] = v[1], fmi3OK;
}
fmi3Status fmi3GetContinuousStates(fmi3Instance instance, fmi3Float64 v[], size_t n) {
    return v[0] = S->x[0], v[1] = S->x[1], fmi3OK;
}
fmi3Status fmi3GetNominalsOfContinuousStates(fmi3Instance instance, fmi3Float64 v[], size_t n) {
    return v[0] = v[1] = 0.01, fmi3OK;
}

fmi3Status fmi3GetFloat64(VALUES(fmi3Float64)) {
    R[FORCE] = R[K] * S->x[0], R[GAP] = S->x[0] - R[WALL];
    for (size_t k = 0; k < n; k++)
        if (r[k] == X) fmi3GetContinuousStates(instance, v, 2), v += 2;
        else if (r[k] == RATES) fmi3GetContinuousStateDerivatives(instance, v, 2), v += 2;
        else *v++ = R[r[k]];
    return fmi3OK;
}
fmi3Status fmi3SetFloat64(VALUES(const fmi3Float64)) {
    for (size_t k = 0; k < n; k++) {
        if (S->mode > (r[k] == U ? CONTINUOUS : r[k] == K ? EVENT : INITIALIZING))
            return refuse(instance, "this value cannot be set now");
        if (r[k] == X) fmi3SetContinuousStates(instance, v, 2), v += 2;
        else R[r[k]] = *v++;
    }
    return fmi3OK;
}
fmi3Status fmi3GetBoolean(VALUES(fmi3Boolean)) { return v[0] = S->armed, fmi3OK; }
fmi3Status fmi3SetBoolean(VALUES(const fmi3Boolean)) {
    if (S->mode == CONTINUOUS) return refuse(instance, "armed is discrete");
    return S->armed = v[0], fmi3OK;
}
fmi3Status fmi3GetInt32(VALUES(fmi3Int32)) { return v[0] = S->hits, fmi3OK; }
fmi3Status fmi3SetInt32(VALUES(const fmi3Int32)) { return refuse(instance, "hits is an output"); }
