/* Solving with a small matrix of a network's pattern. factor.py holds the same in LAPACK's calls,
 * with the same pivots; they spend most of their time on zeros.
 */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>

#include "_lu.h"

/* solve(starts, rows, data, vectors): replace each vector by its solution. False if singular. */
static PyObject *solve(PyObject *self, PyObject *args) {
    Py_buffer v[4];
    if (!PyArg_ParseTuple(args, "y*y*y*w*", v, v + 1, v + 2, v + 3)) return NULL;
    const int64_t size = v[0].len / sizeof(int64_t) - 1, count = v[3].len / sizeof(double) / size;
    int64_t *order = malloc(size * sizeof(int64_t));
    Factors *factors = order ? lu_new(size, 0, v[0].buf, v[1].buf, order) : NULL;
    int status = -1;
    if (factors) {
        for (int64_t k = 0; k < size; k++) order[k] = k;
        factors->diagonal = 1; /* and no state is singled out, so the pivoting is partial */
        status = lu_factor(factors, v[2].buf);
    }
    for (int64_t k = 0; !status && k < count; k++) {
        double *vector = (double *)v[3].buf + k * size;
        lu_solve(factors, vector, vector);
    }
    lu_free(factors), free(order);
    for (int k = 0; k < 4; k++) PyBuffer_Release(v + k);
    return status < 0 ? PyErr_NoMemory() : PyBool_FromLong(!status);
}

static PyMethodDef methods[] = {{"solve", solve, METH_VARARGS, NULL}, {NULL, NULL, 0, NULL}};

static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, "_solve", NULL, 0, methods};

PyMODINIT_FUNC PyInit__solve(void) { return PyModule_Create(&module); }
