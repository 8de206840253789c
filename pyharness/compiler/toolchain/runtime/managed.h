/* What pyharness adds to omc's runtime in each FMU. It reaches what FMI keeps out of reach: clocks,
 * the histories of delays, and the values of pre(). fmu/managed/runtime.py is its only caller.
 *
 * c_build.py renames a few of omc's calls, so that they come here. An instance on which
 * pyharness_manage() has not been called, as in any other tool, behaves just as omc made it.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "fmi-export/fmu2_model_interface.h"

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif

typedef struct { /* a point that a delayed expression has passed through */
    double time, value;
    double piece; /* how many jumps lie before it */
} Entry;

typedef struct { /* the past of one delayed expression */
    Entry *entries;
    long count, room;
    double low, high;                   /* the extremes of its values */
    double time, value, delay, longest; /* what its latest evaluation gave */
    double piece;                       /* the piece that is played back until the next event */
    int announces;                      /* whether the model has an event indicator for its jumps */
    int shortened;                      /* whether its oldest entries have been dropped */
} History;

typedef struct {
    ModelInstance *instance;
    int running;     /* whether the clocks have been started */
    int had_event;   /* since the histories were last added to */
    double due;      /* the next tick of a sample(), as it was before the present round of an event */
    char *forced;    /* for each synchronous clock, whether it is to tick at the next event */
    History *histories;
    double *first_round; /* where the reals go after the first round of the next event, or NULL */
    struct OpenModelicaGeneratedFunctionCallbacks *equations, watching[1]; /* omc's own, and their stand-in */
} Managed;

/* What is kept for an instance, or NULL if it is not managed. An FMU has no other use for this
 * field, and a reset leaves it alone. */
static inline Managed *managed(DATA *data) { return data->simulationInfo->backupSolverData; }

void forget_histories(DATA *data, Managed *m);
void tick_synchronous(DATA *data, threadData_t *thread, Managed *m);
int pass_jumps(DATA *data, Managed *m);
