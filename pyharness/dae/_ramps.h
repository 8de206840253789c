/* Moving the values that follow ramps and profiles, by the program that ramps.py has written. */
#include <math.h>
#include <stdint.h>

enum { /* `OPERATIONS` in graph.py, of which the functions come last */
    ADD, SUBTRACT, MULTIPLY, DIVIDE, LESS, AT_MOST, EQUAL, AND, OR, POWER, ATAN2, NOT, NEGATE, CHOOSE,
    FIRST_FUNCTION,
    FOLLOW = -1, STORE = -2,
};
static double (*const FUNCTIONS[])(double) = {sqrt, exp,  log,  log10, fabs, sin,  cos,
                                              tan,  asin, acos, atan,  sinh, cosh, tanh};

typedef struct { int64_t operation, result, a, b, c; } Instruction;

typedef struct { /* _Fields in ramps.py */
    const Instruction *program;
    double *registers;
    const double *times, *points; /* of all the ramps, in turn */
    const char *moved;            /* for each device, whether a ramp moves it */
    PyObject *catch_up;           /* takes a time, and gives the instances their values there */
    int64_t length;
    double earliest, latest; /* the ramps stand still outside these times */
} Ramps;

/* `Ramp.at` in schedule.py. */
static double ramp_at(const double *times, const double *points, int64_t count, double t) {
    int64_t low = 0, high = count;
    while (low < high) {
        const int64_t middle = (low + high) / 2;
        if (t < times[middle]) high = middle; else low = middle + 1;
    }
    if (low == 0 || low == count) return points[low ? count - 1 : 0];
    const double share = (t - times[low - 1]) / (times[low] - times[low - 1]);
    return points[low - 1] + share * (points[low] - points[low - 1]);
}

static double operate(const Instruction *i, const double *r) {
    const double a = r[i->a], b = r[i->b];
    switch (i->operation) {
    case ADD: return a + b;
    case SUBTRACT: return a - b;
    case MULTIPLY: return a * b;
    case DIVIDE: return a / b;
    case LESS: return a < b;
    case AT_MOST: return a <= b;
    case EQUAL: return a == b;
    case AND: return a && b;
    case OR: return a || b;
    case POWER: return pow(a, b);
    case ATAN2: return atan2(a, b);
    case NOT: return !a;
    case NEGATE: return -a;
    case CHOOSE: return a ? b : r[i->c];
    default: return FUNCTIONS[i->operation - FIRST_FUNCTION](a);
    }
}

static void ramps_apply(const Ramps *ramps, double t, double *values) {
    double *r = ramps->registers;
    t = fmin(fmax(t, ramps->earliest), ramps->latest);
    for (const Instruction *i = ramps->program; i < ramps->program + ramps->length; i++)
        if (i->operation == FOLLOW)
            r[i->result] = ramp_at(ramps->times + i->a, ramps->points + i->a, i->b, t);
        else if (i->operation == STORE)
            values[i->result] = r[i->a];
        else
            r[i->result] = operate(i, r);
}

/* The program leaves the instances behind, so one must catch up before it is called. Gives 0 if
 * Python has raised an exception. */
static int ramps_catch_up(const Ramps *ramps, int64_t position, double t) {
    if (!ramps->moved[position]) return 1;
    PyObject *done = PyErr_Occurred() ? NULL : PyObject_CallFunction(ramps->catch_up, "d", t);
    Py_XDECREF(done);
    return done != NULL;
}
