/* Bringing an FMI 2 instance to its start values, in one call. instance.py holds the same steps in
 * FMPy calls, whose own cost is more than the FMU's.
 */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <math.h>

typedef unsigned int Ref;
enum { WARNING = 1 };                          /* the worst FMI status that is no failure */
enum { MOST_EVENT_ROUNDS = 100 };              /* as in instance.py */
enum { STARTED, REFUSED, ENDED, UNSETTLED };   /* as in instance.py */

typedef struct { int again, terminate, new_nominals, new_states, scheduled; double time; } Event;

typedef struct { /* START_FUNCTIONS in shared_library.py */
    int (*reset)(void *);
    int (*set_up)(void *, int, double, double, int, double);
    int (*set_real)(void *, const Ref *, size_t, const double *);
    int (*enter_initialization)(void *);
    int (*exit_initialization)(void *);
    int (*new_discrete_states)(void *, Event *);
    int (*enter_continuous_time)(void *);
    int (*get_states)(void *, double *, size_t);
    int (*get_nominals)(void *, double *, size_t);
} Functions;

/* Set values, and give whether the FMU took them. Each assignment is ((reference, "Real"), value). */
static int set(const Functions *f, void *instance, PyObject *assignments) {
    for (Py_ssize_t k = 0; k < PyTuple_Size(assignments); k++) {
        PyObject *pair = PyTuple_GetItem(assignments, k), *scalar, *number, *given;
        if (!(scalar = PyTuple_GetItem(pair, 0)) || !(number = PyTuple_GetItem(scalar, 0)) ||
            !(given = PyTuple_GetItem(pair, 1)))
            return 0;
        const Ref reference = PyLong_AsUnsignedLong(number);
        const double value = PyFloat_AsDouble(given);
        if (PyErr_Occurred() || f->set_real(instance, &reference, 1, &value) > WARNING) return 0;
    }
    return 1;
}

/* Run FMI's event iteration, and enter continuous-time mode. */
static int settle(const Functions *f, void *instance, Event *event) {
    for (int round = 0; round < MOST_EVENT_ROUNDS; round++) {
        *event = (Event){0};
        if (f->new_discrete_states(instance, event) > WARNING) return REFUSED;
        if (event->terminate) return ENDED;
        if (!event->again) return f->enter_continuous_time(instance) > WARNING ? REFUSED : STARTED;
    }
    return UNSETTLED;
}

/* start(functions, instance, fresh, time, parameters, inputs, states, nominals)
 * gives how it ended, and the time of the first scheduled event. */
static PyObject *start(PyObject *self, PyObject *args) {
    Py_buffer table, states, nominals;
    unsigned long long address;
    int fresh, end = REFUSED;
    double time;
    PyObject *parameters, *inputs;
    if (!PyArg_ParseTuple(args, "y*KpdO!O!w*w*", &table, &address, &fresh, &time, &PyTuple_Type,
                          &parameters, &PyTuple_Type, &inputs, &states, &nominals))
        return NULL;
    const Functions *f = table.buf;
    const size_t count = states.len / sizeof(double);
    void *instance = (void *)(uintptr_t)address;
    Event event = {0};
    if ((fresh || f->reset(instance) <= WARNING) && f->set_up(instance, 0, 0, time, 0, 0) <= WARNING &&
        set(f, instance, parameters) && f->enter_initialization(instance) <= WARNING &&
        set(f, instance, inputs) && f->exit_initialization(instance) <= WARNING)
        end = settle(f, instance, &event);
    if (end == STARTED && count &&
        (f->get_states(instance, states.buf, count) > WARNING ||
         f->get_nominals(instance, nominals.buf, count) > WARNING))
        end = REFUSED;
    PyBuffer_Release(&table), PyBuffer_Release(&states), PyBuffer_Release(&nominals);
    return PyErr_Occurred() ? NULL : Py_BuildValue("id", end, event.scheduled ? event.time : INFINITY);
}

static PyMethodDef methods[] = {{"start", start, METH_VARARGS, NULL}, {NULL, NULL, 0, NULL}};

static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, "_start", NULL, 0, methods};

PyMODINIT_FUNC PyInit__start(void) { return PyModule_Create(&module); }
