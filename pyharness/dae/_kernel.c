/* The loops over FMU instances: residual, Jacobian, event indicators and recorded variables.
 *
 * loops.py builds the table that they read, keeps alive all that it points to, and holds the same
 * loops in FMPy calls. Each function returns -1, or the row of the first instance that failed.
 */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

typedef unsigned int Ref;
enum { WARNING = 1 }; /* the worst FMI status that is no failure */
enum { CLEARING_PASSES = 2 };

typedef struct { /* one row of the table; every field is 64 bits wide */
    void *instance;
    int (*set_time)(void *, double);
    int (*set_states)(void *, const double *, size_t);
    int (*set_real)(void *, const Ref *, size_t, const double *);
    int (*get_real)(void *, const Ref *, size_t, double *);
    int (*get_rates)(void *, double *, size_t);
    int (*directional)(void *, const Ref *, size_t, const Ref *, size_t, const double *, double *);
    int (*get_indicators)(void *, double *, size_t);
    int64_t states, inputs, outputs, indicators, numeric, has_loop;
    const Ref *known;       /* states, then inputs */
    const Ref *unknown;     /* rates, then outputs */
    const int64_t *gather;  /* where each known stands in z */
    const int64_t *scatter; /* the row, or the column of a recording, of each unknown */
    const int64_t *slots;   /* where the block, column by column, stands in the sparse matrix */
    const double *weights;  /* of each unknown */
    double *work;           /* room for the knowns, and twice for the unknowns */
} Row;

_Static_assert(sizeof(Row) == 21 * 8, "the table's rows are 21 64-bit fields");

static int finite_all(const double *values, int64_t count) {
    double sum = 0;
    for (int64_t k = 0; k < count; k++) sum += 0 * values[k];
    return sum == 0;
}

static void gather(const Row *r, const double *z) {
    for (int64_t k = 0; k < r->states + r->inputs; k++) r->work[k] = z[r->gather[k]];
}

/* Set the knowns in r->work, and read the outputs: omc's are stale if anything else is read first.
 * An FMU that is once given NaN keeps returning it. */
static int outputs(const Row *r, double t, double *y) {
    return finite_all(r->work, r->states + r->inputs) && r->set_time(r->instance, t) <= WARNING &&
           (!r->states || r->set_states(r->instance, r->work, r->states) <= WARNING) &&
           r->set_real(r->instance, r->known + r->states, r->inputs, r->work + r->states) <= WARNING &&
           r->get_real(r->instance, r->unknown + r->states, r->outputs, y) <= WARNING;
}

static int evaluate(const Row *r, double t, double *f) {
    return outputs(r, t, f + r->states) &&
           (!r->states || r->get_rates(r->instance, f, r->states) <= WARNING) &&
           finite_all(f, r->states + r->outputs);
}

static int column(const Row *r, double t, int64_t k, double scale, double *f) {
    const int64_t height = r->states + r->outputs;
    const double middle = r->work[k], step = 6e-6 * fmax(fabs(middle), scale);
    if (!r->numeric) { /* evaluation.block_jacobian explains the seeds */
        int exponent;
        frexp(scale, &exponent);
        const double seed = ldexp(1, exponent), inverse = 1 / seed, zero = 0;
        for (int pass = 0; k == 0 && r->has_loop && pass < CLEARING_PASSES; pass++)
            if (r->directional(r->instance, r->unknown, height, r->known, 1, &zero, f) > WARNING) return 0;
        if (r->directional(r->instance, r->unknown, height, r->known + k, 1, &seed, f) > WARNING) return 0;
        for (int64_t j = 0; j < height; j++) f[j] *= inverse;
        return finite_all(f, height);
    }
    double ends[2] = {middle + step, middle - step};
    for (int side = 0; side < 2; side++) { /* at the edge of its domain, a model gets one side */
        r->work[k] = ends[side];
        if (evaluate(r, t, f + side * height)) continue;
        r->work[k] = ends[side] = middle;
        if (!evaluate(r, t, f + side * height)) return 0;
    }
    r->work[k] = middle;
    for (int64_t j = 0; j < height; j++) f[j] = (f[j] - f[height + j]) / (ends[0] - ends[1]);
    return finite_all(f, height);
}

#define COUNT(buffer, type) ((buffer).len / (Py_ssize_t)sizeof(type))
#define RELEASE(buffers) \
    for (size_t b = 0; b < sizeof(buffers) / sizeof(Py_buffer); b++) PyBuffer_Release(&buffers[b])

typedef struct { int64_t row, column; double value; } Entry;

/* residual(table, entries, offset, t, z, rates, out): out = offset + entries*z + FMUs - rates */
static PyObject *residual(PyObject *self, PyObject *args) {
    Py_buffer v[6];
    double t;
    if (!PyArg_ParseTuple(args, "y*y*y*dy*y*w*", v, v + 1, v + 2, &t, v + 3, v + 4, v + 5)) return NULL;
    const Row *rows = v[0].buf;
    const Entry *entries = v[1].buf;
    const double *z = v[3].buf, *rates = v[4].buf;
    double *out = v[5].buf;
    long failed = -1;
    memcpy(out, v[2].buf, v[2].len);
    for (Py_ssize_t k = 0; k < COUNT(v[1], Entry); k++)
        out[entries[k].row] += entries[k].value * z[entries[k].column];
    for (Py_ssize_t i = 0; i < COUNT(v[0], Row) && failed < 0; i++) {
        const Row *r = rows + i;
        double *f = r->work + r->states + r->inputs;
        gather(r, z);
        if (!evaluate(r, t, f)) failed = i;
        for (int64_t k = 0; k < r->states + r->outputs; k++) out[r->scatter[k]] += r->weights[k] * f[k];
        for (int64_t k = 0; k < r->states; k++) out[r->scatter[k]] -= rates[r->scatter[k]];
    }
    RELEASE(v);
    return PyLong_FromLong(failed);
}

/* jacobian(table, t, z, scale, data): add each instance's block to data */
static PyObject *jacobian(PyObject *self, PyObject *args) {
    Py_buffer v[4];
    double t;
    if (!PyArg_ParseTuple(args, "y*dy*y*w*", v, &t, v + 1, v + 2, v + 3)) return NULL;
    const Row *rows = v[0].buf;
    const double *scale = v[2].buf;
    double *data = v[3].buf;
    long failed = -1;
    for (Py_ssize_t i = 0; i < COUNT(v[0], Row) && failed < 0; i++) {
        const Row *r = rows + i;
        const int64_t width = r->states + r->inputs, height = r->states + r->outputs;
        double *f = r->work + width;
        gather(r, v[1].buf);
        if (!evaluate(r, t, f)) failed = i;
        for (int64_t k = 0; k < width && height && failed < 0; k++) {
            if (!column(r, t, k, scale[r->gather[k]], f)) failed = i;
            for (int64_t j = 0; j < height; j++) data[r->slots[k * height + j]] += r->weights[j] * f[j];
        }
    }
    RELEASE(v);
    return PyLong_FromLong(failed);
}

/* indicators(table, t, z, out): those of all instances, in turn */
static PyObject *indicators(PyObject *self, PyObject *args) {
    Py_buffer v[3];
    double t;
    if (!PyArg_ParseTuple(args, "y*dy*w*", v, &t, v + 1, v + 2)) return NULL;
    const Row *rows = v[0].buf;
    double *out = v[2].buf;
    long failed = -1;
    for (Py_ssize_t i = 0; i < COUNT(v[0], Row) && failed < 0; i++) {
        const Row *r = rows + i;
        if (!r->indicators) continue;
        gather(r, v[1].buf);
        if (!outputs(r, t, r->work + r->states + r->inputs) ||
            r->get_indicators(r->instance, out, r->indicators) > WARNING)
            failed = i;
        out += r->indicators;
    }
    RELEASE(v);
    return PyLong_FromLong(failed);
}

/* record(table, times, zs, out): for each time and its row of zs, the outputs into a row of out */
static PyObject *record(PyObject *self, PyObject *args) {
    Py_buffer v[4];
    if (!PyArg_ParseTuple(args, "y*y*y*w*", v, v + 1, v + 2, v + 3)) return NULL;
    const Row *rows = v[0].buf;
    const double *times = v[1].buf, *zs = v[2].buf;
    double *out = v[3].buf;
    const Py_ssize_t count = COUNT(v[1], double);
    long failed = -1;
    for (Py_ssize_t i = 0; i < COUNT(v[0], Row) && failed < 0; i++) {
        const Row *r = rows + i;
        double *y = r->work + r->states + r->inputs;
        for (Py_ssize_t n = 0; n < count && failed < 0; n++) {
            double *line = out + n * (COUNT(v[3], double) / count);
            gather(r, zs + n * (COUNT(v[2], double) / count));
            if (!outputs(r, times[n], y)) failed = i;
            for (int64_t k = 0; k < r->outputs; k++) line[r->scatter[r->states + k]] = y[k];
        }
    }
    RELEASE(v);
    return PyLong_FromLong(failed);
}

static PyMethodDef methods[] = {
    {"residual", residual, METH_VARARGS, NULL},
    {"jacobian", jacobian, METH_VARARGS, NULL},
    {"indicators", indicators, METH_VARARGS, NULL},
    {"record", record, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, "_kernel", NULL, 0, methods};

PyMODINIT_FUNC PyInit__kernel(void) { return PyModule_Create(&module); }
