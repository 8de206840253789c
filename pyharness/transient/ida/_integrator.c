/* IDA's loop over steps and output points, and its linear solver.
 *
 * sundials.py sets IDA up, fills in a Solver, and keeps alive all that it points to.
 */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <string.h>

#include "../../dae/_evaluation.h"
#include "../../dae/_lu.h"

enum { NORMAL = 1, ONE_STEP = 2, DIRECT = 0 }; /* IDA_NORMAL, IDA_ONE_STEP, SUNLINEARSOLVER_DIRECT */
enum { ROOT = 2, BEYOND = 3 };                 /* as in solver.py */
enum { MAX_ORDER = 5 };                        /* of IDA's backward differentiation formulas */
enum { PATIENCE = 20, HELD = 6 };              /* counts of steps, for `watch_order` */
enum { RESIDUAL = 1, JACOBIAN = 2, INDICATORS = 4 }; /* `Direct` in solver.py */
#define LONGEST_PATH 1e6 /* of one step, so that a surge does not round the later ones away */
#define INSTANT 1e-12                          /* as in solver.py */

typedef struct { /* _Fields in sundials.py; no field has a type of SUNDIALS' whose size varies */
    int (*solve)(void *, double, double *, void *, void *, int);
    int (*derivative)(void *, double, int, void *);
    int (*last_order)(void *, int *);
    int (*keep_step_within)(void *, double, double);
    int (*pass_over_links)(void *, int);
    double *(*values)(void *);
    void *ida, *z_vector, *rates_vector, *work_vector;
    PyObject *residual, *jacobian, *indicators; /* the Problem's; each gives whether it failed */
    const Network *network;
    const Group *signed_groups; /* they read the variables whose signs are the last indicators */
    int64_t signed_group_count, signed_count;
    double *z, *rates, *out, *data, *signs;     /* what those read and write */
    const double *low, *high;
    const int64_t *columns; /* this and the next two are `Wanted` in recorder.py */
    const double *weights;
    char *marks;
    const int64_t *starts, *rows, *order;
    double *series; /* room for MAX_ORDER + 1 values of each unknown */
    int64_t size, states, roots, wanted, flag;
    double t;
    Factors *factors;
    int64_t direct;           /* what is evaluated here, without the Problem's functions */
    double speed, pace;       /* of z by `weights`: where IDA is, and at most on its way there */
    double path;              /* how far z has moved by them, up to where IDA is */
    double noticed;           /* how far it had at the last mark */
    double tried;             /* the time of the last residual */
    int64_t retries, lenient; /* the steps rejected at order 1, and those left without the links */
} Solver;

static Solver *current; /* the one that is advancing, for which the callbacks below work */

/* Turn the answer of one of the Problem's functions into a status for IDA. */
static int status_of(PyObject *failed) {
    const int status = failed ? PyObject_IsTrue(failed) : -1;
    Py_XDECREF(failed);
    return status; /* to IDA, 1 asks for a shorter step and -1 ends the run */
}

/* Whether Ctrl-C has been pressed, or Python has raised another exception. */
static int interrupted(void) { return PyErr_Occurred() || PyErr_CheckSignals(); }

/* Copy IDA's vectors to where the Problem's functions read them. */
static void take(Solver *s, void *z, void *rates) {
    memcpy(s->z, s->values(z), s->size * sizeof(double));
    memcpy(s->rates, s->values(rates), s->size * sizeof(double));
}

/* Help IDA out of order 1. Where only inductors and a current source meet, the voltage is L di/dt,
 * which at that order lags by half a step. It jumps when the step or the order changes, so IDA
 * rejects every such change. The links are then left out of the error test until the states have
 * raised the order, and for a few steps more, which may not grow. */
static void watch_order(Solver *s, double t) {
    const double before = s->tried;
    int order = 0;
    s->tried = t;
    if (t == before || (t > before && !s->lenient)) return;
    s->last_order(s->ida, &order);
    if (!order) { /* IDA has been started afresh. */
        s->retries = s->lenient = 0;
    } else if (s->lenient) {
        s->lenient = order > 1 && s->lenient > HELD ? HELD : s->lenient - 1;
    } else {
        s->retries = order == 1 ? s->retries + 1 : 0;
        if (s->retries < PATIENCE) return;
        s->retries = 0, s->lenient = PATIENCE + HELD;
    }
    s->pass_over_links(s->ida, s->lenient > 0);
    s->keep_step_within(s->ida, 1, s->lenient && order > 1 ? INFINITY : 2); /* 2 is IDA's own */
}

/* Once a device has failed, the Problem's functions take over, since they know what to do then. */
static int residual(double t, void *z, void *rates, void *out, void *unused) {
    Solver *s = current;
    long failed = NONE_FAILED;
    watch_order(s, t);
    if (s->direct & RESIDUAL) {
        failed = network_residual(s->network, t, s->values(z), s->values(rates), s->values(out));
        if (failed == NONE_FAILED) return -interrupted();
        s->direct = 0;
    }
    if (interrupted()) return -1;
    take(s, z, rates);
    const int status = status_of(PyObject_CallFunction(s->residual, "dl", t, failed));
    memcpy(s->values(out), s->out, s->size * sizeof(double));
    return status;
}

/* Evaluate the Jacobian and factor it, so that the linear solver needs no set-up of its own. */
static int jacobian(double t, double shift, void *z, void *rates, void *now, void *matrix,
                    void *unused, void *work1, void *work2, void *work3) {
    Solver *s = current;
    int status = 0;
    if (!(s->direct & JACOBIAN) ||
        network_jacobian(s->network, t, s->values(z), shift, s->data) != NONE_FAILED) {
        take(s, z, rates);
        status = interrupted() ? -1 : status_of(PyObject_CallFunction(s->jacobian, "dd", t, shift));
    }
    if (!status && (status = lu_factor(s->factors, s->data)) < 0) PyErr_NoMemory();
    return status;
}

/* Gives whether the indicators were found. */
static int direct_indicators(const Solver *s, double t, const double *z, double *out) {
    const Network *n = s->network;
    if (network_indicators(n, t, z, out) != NONE_FAILED) return 0;
    prepare(n, s->signed_groups, s->signed_group_count, t);
    if (network_record(n, s->signed_groups, s->signed_group_count, t, z, out) != NONE_FAILED) return 0;
    for (int64_t k = s->roots - s->signed_count; k < s->roots; k++) out[k] = out[k] > 0 ? 1 : -1;
    return 1;
}

static int indicators(double t, void *z, void *rates, double *out, void *unused) {
    Solver *s = current;
    if (s->direct & INDICATORS && direct_indicators(s, t, s->values(z), out)) return 0;
    take(s, z, rates);
    const int status = interrupted() ? -1 : status_of(PyObject_CallFunction(s->indicators, "d", t));
    memcpy(out, s->signs, s->roots * sizeof(double));
    return status;
}

static int solver_type(void *solver) { return DIRECT; }

static int solve(void *solver, void *matrix, void *out, void *right, double tolerance) {
    lu_solve(current->factors, current->values(right), current->values(out));
    return 0;
}

static double horner(const double *c, int64_t n, double h) {
    return c[0] + h * (c[n] + h * (c[2 * n] + h * (c[3 * n] + h * (c[4 * n] + h * c[5 * n]))));
}

/* Interpolate at `count` times within the last step, each into a row of zs. A marked row and the
 * last are filled in whole, and the others at least in the wanted columns. */
static void interpolate(Solver *s, const double *times, int64_t count, double *zs, const char *marks) {
    const double *work = s->values(s->work_vector);
    const int64_t size = s->size;
    int order = 0;
    s->last_order(s->ida, &order);
    if (count <= order + 1) {
        for (int64_t n = 0; n < count; n++, zs += size) {
            if (times[n] < s->t) s->derivative(s->ida, times[n], 0, s->work_vector);
            memcpy(zs, times[n] < s->t ? work : s->values(s->z_vector), size * sizeof(double));
        }
        return;
    }
    double factor = 1, *restrict c = s->series; /* the step's polynomial, as a Taylor series about its end */
    for (int k = 0; k <= order; factor /= ++k) {
        s->derivative(s->ida, s->t, k, s->work_vector);
        for (int64_t j = 0; j < size; j++) c[k * size + j] = work[j] * factor;
    }
    memset(c + (order + 1) * size, 0, (MAX_ORDER - order) * size * sizeof(double));
    for (int64_t n = 0; n < count; n++, zs += size) {
        const double h = times[n] - s->t;
        if (marks[n] || n == count - 1 || 2 * s->wanted > size)
            for (int64_t j = 0; j < size; j++) zs[j] = horner(c + j, size, h);
        else
            for (int64_t j = 0; j < s->wanted; j++) zs[s->columns[j]] = horner(c + s->columns[j], size, h);
    }
}

/* Mark those of `count` times within the last step at which z has noticeably moved on. */
static void mark(Solver *s, const double *times, int64_t count, char *marks) {
    for (int64_t n = 0; n < count; n++) {
        const double path = floor(s->path - s->pace * (s->t - times[n]));
        marks[n] |= path != s->noticed;
        s->noticed = path;
    }
}

/* Take note of a step that began at `before`. Gives whether an unknown has left its bounds. */
static int stepped(Solver *s, double before) {
    const double *z = s->values(s->z_vector), *rates = s->values(s->rates_vector);
    double speed = 0;
    int beyond = 0;
    for (int64_t k = 0; k < s->size; k++) beyond |= (z[k] < s->low[k]) | (z[k] > s->high[k]);
    for (int64_t k = 0; k < s->size; k++)
        if (fabs(rates[k]) * s->weights[k] > speed) speed = fabs(rates[k]) * s->weights[k];
    s->pace = fmax(speed, s->speed), s->speed = speed;
    s->path += fmin(s->pace * (s->t - before), LONGEST_PATH);
    return beyond;
}

/* advance(solver, stop, most_steps, times, zs) -> how many of the times were reached
 * It ends at the last of them, at `stop`, or with a flag: a root, a bound or a failure. */
static PyObject *advance(PyObject *self, PyObject *args) {
    unsigned long long address;
    long most;
    double stop;
    Py_buffer asked, out;
    if (!PyArg_ParseTuple(args, "Kdly*w*", &address, &stop, &most, &asked, &out)) return NULL;
    Solver *outer = current, *s = current = (Solver *)(uintptr_t)address;
    const double *times = asked.buf;
    const int64_t count = asked.len / sizeof(double);
    int64_t done = 0;
    if (!s->factors && !(s->factors = lu_new(s->size, s->states, s->starts, s->rows, s->order)))
        PyErr_NoMemory();
    for (long steps = 0; s->factors && s->flag >= 0; steps++) {
        int64_t due = done;
        while (due < count && times[due] <= s->t + INSTANT) due++;
        if (due > done) {
            mark(s, times + done, due - done, s->marks + done);
            interpolate(s, times + done, due - done, (double *)out.buf + done * s->size, s->marks + done);
            done = due, steps = 0;
        }
        if (done == count || s->flag >= ROOT || s->t + INSTANT >= stop) break;
        const double before = s->t;
        /* Indicators are looked at in every output interval too, for a step can hide two zeros. */
        s->flag = steps > most ? -1 : s->solve(s->ida, fmin(times[done], stop), &s->t, s->z_vector,
                                               s->rates_vector, s->roots ? NORMAL : ONE_STEP);
        if (s->flag >= 0 && stepped(s, before)) s->flag = BEYOND;
    }
    current = outer;
    PyBuffer_Release(&asked), PyBuffer_Release(&out);
    return PyErr_Occurred() ? NULL : PyLong_FromLongLong(done);
}

/* release(solver) frees its LU factors. */
static PyObject *release(PyObject *self, PyObject *address) {
    Solver *s = PyLong_AsVoidPtr(address);
    lu_free(s->factors), s->factors = NULL;
    Py_RETURN_NONE;
}

/* callbacks() gives the addresses of IDA's residual, Jacobian and root functions. */
static PyObject *callbacks(PyObject *self, PyObject *unused) {
    return Py_BuildValue("NNN", PyLong_FromVoidPtr(residual), PyLong_FromVoidPtr(jacobian),
                         PyLong_FromVoidPtr(indicators));
}

/* linear_solver_operations() gives the addresses of a SUNLinearSolver's gettype and solve. */
static PyObject *linear_solver_operations(PyObject *self, PyObject *unused) {
    return Py_BuildValue("NN", PyLong_FromVoidPtr(solver_type), PyLong_FromVoidPtr(solve));
}

static PyMethodDef methods[] = {
    {"advance", advance, METH_VARARGS, NULL},
    {"release", release, METH_O, NULL},
    {"callbacks", callbacks, METH_NOARGS, NULL},
    {"linear_solver_operations", linear_solver_operations, METH_NOARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, "_integrator", NULL, 0, methods};

PyMODINIT_FUNC PyInit__integrator(void) {
    PyObject *made = PyModule_Create(&module);
    if (made && PyModule_AddIntConstant(made, "SOLVER_BYTES", sizeof(Solver))) Py_CLEAR(made);
    return made;
}
