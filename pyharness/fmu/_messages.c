/* Keeps the latest messages of FMUs in memory. output_capture.py hands these functions to each FMU.
 *
 * They are written in C because ctypes cannot take a format's arguments, and because they run in
 * the middle of an FMU's call, where Python code would lose a Ctrl-C.
 */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <stdarg.h>
#include <stdio.h>

#include "_omc.h"

enum { KEPT = 256, LONGEST = 4096 }; /* KEPT is _MESSAGES_KEPT in output_capture.py */

static char messages[KEPT][LONGEST]; /* a ring: a new message replaces the oldest */
static size_t count;                 /* messages since the last take() */

static void keep(const char *text) { snprintf(messages[count++ % KEPT], LONGEST, "%s", text); }

/* The logger of FMI 2, whose message is a format as for printf. */
static void fmi2_logger(void *environment, const char *instance, int status, const char *category,
                        const char *format, ...) {
    if (!format) return;
    va_list values;
    va_start(values, format);
    vsnprintf(messages[count++ % KEPT], LONGEST, format, values);
    va_end(values);
}

/* The logger of FMI 3, whose message is plain text. */
static void fmi3_logger(void *environment, int status, const char *category, const char *text) {
    if (text) keep(text);
}

/* The messageFunction of OpenModelica's runtime. */
static void omc_message(int type, int stream, SourcePlace place, int indent, char *text,
                        int continued, const int *equations) {
    keep(text);
}

/* append(message) keeps a message given as bytes. */
static PyObject *append(PyObject *self, PyObject *message) {
    const char *text = PyBytes_AsString(message);
    if (!text) return NULL;
    keep(text);
    Py_RETURN_NONE;
}

/* take() gives the messages that are kept, the oldest first, and forgets them. */
static PyObject *take(PyObject *self, PyObject *unused) {
    const size_t end = count, first = end > KEPT ? end - KEPT : 0;
    PyObject *list = PyList_New(end - first);
    for (size_t k = first; list && k < end; k++) {
        PyObject *message = PyBytes_FromString(messages[k % KEPT]);
        if (!message || PyList_SetItem(list, k - first, message)) Py_CLEAR(list);
    }
    count = 0;
    return list;
}

/* receivers() gives the addresses of the two FMI loggers and of OpenModelica's message function. */
static PyObject *receivers(PyObject *self, PyObject *unused) {
    return Py_BuildValue("NNN", PyLong_FromVoidPtr(fmi2_logger), PyLong_FromVoidPtr(fmi3_logger),
                         PyLong_FromVoidPtr(omc_message));
}

static PyMethodDef methods[] = {
    {"append", append, METH_O, NULL},
    {"take", take, METH_NOARGS, NULL},
    {"receivers", receivers, METH_NOARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, "_messages", NULL, 0, methods};

PyMODINIT_FUNC PyInit__messages(void) { return PyModule_Create(&module); }
