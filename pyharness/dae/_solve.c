/* Python's way to the LU factors of _lu.h. lu.py holds the same in calls of LAPACK and SuperLU. */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>

#include "_lu.h"

static void release(PyObject *capsule) { lu_free(PyCapsule_GetPointer(capsule, NULL)); }

/* factor(starts, rows, order, states, data) gives the factors, or None if the matrix is singular.
 * With no states singled out, the pivoting is partial. */
static PyObject *factor(PyObject *self, PyObject *args) {
    Py_buffer v[4];
    long long states;
    if (!PyArg_ParseTuple(args, "y*y*y*Ly*", v, v + 1, v + 2, &states, v + 3)) return NULL;
    Factors *factors = lu_new(v[2].len / sizeof(int64_t), states, v[0].buf, v[1].buf, v[2].buf);
    if (factors && !states) factors->diagonal = 1;
    const int status = factors ? lu_factor(factors, v[3].buf) : -1;
    for (int k = 0; k < 4; k++) PyBuffer_Release(v + k);
    PyObject *capsule = status ? NULL : PyCapsule_New(factors, NULL, release);
    if (capsule) return capsule;
    lu_free(factors);
    return status > 0 ? Py_NewRef(Py_None) : PyErr_NoMemory();
}

/* solve(factors, vectors) replaces each vector by its solution. */
static PyObject *solve(PyObject *self, PyObject *args) {
    PyObject *capsule;
    Py_buffer vectors;
    if (!PyArg_ParseTuple(args, "Ow*", &capsule, &vectors)) return NULL;
    const Factors *factors = PyCapsule_GetPointer(capsule, NULL);
    double *vector = vectors.buf, *end = vector + vectors.len / sizeof(double);
    for (; factors && vector < end; vector += factors->size) lu_solve(factors, vector, vector);
    PyBuffer_Release(&vectors);
    return factors ? Py_NewRef(Py_None) : NULL;
}

static PyMethodDef methods[] = {
    {"factor", factor, METH_VARARGS, NULL},
    {"solve", solve, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, "_solve", NULL, 0, methods};

PyMODINIT_FUNC PyInit__solve(void) { return PyModule_Create(&module); }
