/* Python's way to the loops of _evaluation.h. Each function takes the address of a Network first. */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>

#include "_evaluation.h"

#define COUNT(buffer, type) ((buffer).len / (Py_ssize_t)sizeof(type))

static int as_network(PyObject *address, Network **network) {
    return (*network = PyLong_AsVoidPtr(address)) != NULL;
}

static PyObject *finish(int64_t failed, Py_buffer *buffers, int count) {
    while (count--) PyBuffer_Release(buffers + count);
    return PyErr_Occurred() ? NULL : PyLong_FromLongLong(failed);
}

/* residual(network, t, z, rates, out) */
static PyObject *residual(PyObject *self, PyObject *args) {
    Network *n;
    Py_buffer v[3];
    double t;
    if (!PyArg_ParseTuple(args, "O&dy*y*w*", as_network, &n, &t, v, v + 1, v + 2)) return NULL;
    return finish(network_residual(n, t, v[0].buf, v[1].buf, v[2].buf), v, 3);
}

/* jacobian(network, t, z, shift, data) */
static PyObject *jacobian(PyObject *self, PyObject *args) {
    Network *n;
    Py_buffer v[2];
    double t, shift;
    if (!PyArg_ParseTuple(args, "O&dy*dw*", as_network, &n, &t, v, &shift, v + 1)) return NULL;
    return finish(network_jacobian(n, t, v[0].buf, shift, v[1].buf), v, 2);
}

/* indicators(network, t, z, out) */
static PyObject *indicators(PyObject *self, PyObject *args) {
    Network *n;
    Py_buffer v[2];
    double t;
    if (!PyArg_ParseTuple(args, "O&dy*w*", as_network, &n, &t, v, v + 1)) return NULL;
    return finish(network_indicators(n, t, v[0].buf, v[1].buf), v, 2);
}

/* record(network, groups, times, zs, out): for each time and its row of zs, a row of out */
static PyObject *record(PyObject *self, PyObject *args) {
    Network *n;
    Py_buffer v[4];
    if (!PyArg_ParseTuple(args, "O&y*y*y*w*", as_network, &n, v, v + 1, v + 2, v + 3)) return NULL;
    const int64_t groups = COUNT(v[0], Group), rows = COUNT(v[1], double);
    const double *times = v[1].buf;
    int64_t failed = NONE_FAILED;
    for (int64_t k = 0; k < rows && groups && failed == NONE_FAILED; k++) {
        prepare(n, v[0].buf, k ? 0 : groups, times[k]);
        failed = network_record(n, v[0].buf, groups, times[k], (double *)v[2].buf + k * n->size,
                                (double *)v[3].buf + k * (COUNT(v[3], double) / rows));
    }
    return finish(failed, v, 4);
}

/* prepare(network, t) brings the compact arrays of all the devices to a time. */
static PyObject *prepare_all(PyObject *self, PyObject *args) {
    Network *n;
    double t;
    if (!PyArg_ParseTuple(args, "O&d", as_network, &n, &t)) return NULL;
    prepare(n, n->groups, n->group_count, t);
    Py_RETURN_NONE;
}

static PyMethodDef methods[] = {
    {"residual", residual, METH_VARARGS, NULL},
    {"jacobian", jacobian, METH_VARARGS, NULL},
    {"indicators", indicators, METH_VARARGS, NULL},
    {"record", record, METH_VARARGS, NULL},
    {"prepare", prepare_all, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, "_kernel", NULL, 0, methods};

PyMODINIT_FUNC PyInit__kernel(void) { return PyModule_Create(&module); }
