/* An FMI 2 Model Exchange library that passes each call on to a user's FMU, and turns a crash or an
 * endless loop in it into an error status. crash_guard.py loads it; it holds no Python.
 *
 * Calls come from one thread at a time. The reason for a failure goes to the FMI logger.
 *
 * Its signal handlers act only on a fault in the thread that is inside an FMU. They pass every other
 * signal on to the handler that the process had before.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "_omc.h"

enum { ERROR = 3, TICKS_A_SECOND = 4, SIGNAL_STACK_BYTES = 1 << 17, LONGEST_MESSAGE = 2000 };
enum { REFUSED = -1, STUCK = -2 }; /* ways out of a call; the others are signals' numbers */
typedef void *P;

#define NONE(X, name) X(name, (Shield * s), (s->instance))
#define POINTER(X, name) X(name, (Shield * s, P a), (s->instance, a))
#define ARRAY(X, name) X(name, (Shield * s, P a, size_t n), (s->instance, a, n))
#define VALUES(X, name) X(name, (Shield * s, P a, size_t n, P b), (s->instance, a, n, b))
#define FUNCTIONS(X)                                                                               \
    NONE(X, EnterInitializationMode) NONE(X, ExitInitializationMode) NONE(X, Terminate)            \
    NONE(X, Reset) NONE(X, EnterEventMode) NONE(X, EnterContinuousTimeMode)                        \
    POINTER(X, NewDiscreteStates) POINTER(X, GetFMUstate) POINTER(X, SetFMUstate)                  \
    POINTER(X, FreeFMUstate) ARRAY(X, SetContinuousStates) ARRAY(X, GetContinuousStates)           \
    ARRAY(X, GetDerivatives) ARRAY(X, GetEventIndicators) ARRAY(X, GetNominalsOfContinuousStates)  \
    VALUES(X, GetReal) VALUES(X, GetInteger) VALUES(X, GetBoolean) VALUES(X, GetString)            \
    VALUES(X, SetReal) VALUES(X, SetInteger) VALUES(X, SetBoolean) VALUES(X, SetString)            \
    VALUES(X, DeSerializeFMUstate)                                                                 \
    X(SetTime, (Shield * s, double t), (s->instance, t))                                           \
    X(SetDebugLogging, (Shield * s, int a, size_t n, P b), (s->instance, a, n, b))                 \
    X(SerializedFMUstateSize, (Shield * s, P a, P b), (s->instance, a, b))                         \
    X(SerializeFMUstate, (Shield * s, P a, P b, size_t n), (s->instance, a, b, n))                 \
    X(CompletedIntegratorStep, (Shield * s, int a, P b, P c), (s->instance, a, b, c))              \
    X(SetupExperiment, (Shield * s, int a, double b, double c, int d, double e),                   \
      (s->instance, a, b, c, d, e))                                                                \
    X(GetDirectionalDerivative, (Shield * s, P a, size_t n, P b, size_t m, P c, P d),              \
      (s->instance, a, n, b, m, c, d))

#define NUMBER(name, parameters, arguments) name,
#define TEXT(name, parameters, arguments) "fmi2" #name,
enum { FUNCTIONS(NUMBER) COUNT };
static const char *const NAMES[] = {FUNCTIONS(TEXT)};

typedef void (*Assert)(P thread, SourcePlace, const char *format, ...);

typedef struct { /* fmi2CallbackFunctions */
    void (*logger)(P environment, const char *name, int status, const char *category,
                   const char *format, ...);
    P allocate, free, step_finished, environment;
} Callbacks;

typedef struct { /* what the caller holds in place of the FMU's instance */
    P instance, library, functions[COUNT];
    Callbacks callbacks;
    Assert fail_assert;
    int broken; /* the way out of the call after which its memory cannot be trusted, or 0 */
    int spoilt; /* whether a call was left half done, after which it serves its run but no other */
    char name[200];
} Shield;

#define REPORT(s, ...)                                                                             \
    (s)->callbacks.logger((s)->callbacks.environment, (s)->name, ERROR, "logStatusError", __VA_ARGS__)

static sigjmp_buf way_out;
static Shield *volatile inside;
static volatile int function, ticks, overdue;
int shield_patience = 30; /* the seconds that one call may take */
int shield_damage;        /* the way out of the first call that crashed or hung, or 0 */
static volatile pthread_t caller;
static P next_library;

/* If memory is damaged the process may not live to raise the error, so say whose fault it is now. */
static void announce(const char *what) {
    const char *parts[] = {"The model ", inside->name, what};
    for (int k = 0; k < 3; k++)
        if (write(STDERR_FILENO, parts[k], strlen(parts[k])) < 0) return;
}

static const int FAULTS[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT};
static struct sigaction earlier[NSIG];

static void on_fault(int number, siginfo_t *info, void *context) {
    const int ours = inside && pthread_equal(caller, pthread_self());
    if (number == SIGABRT && overdue) {
        overdue = 0;
        if (!ours || !ticks) return; /* the call ended just in time */
        announce(" hangs.\n");
        siglongjmp(way_out, STUCK);
    }
    if (ours && number == SIGABRT && function == GetDirectionalDerivative)
        siglongjmp(way_out, REFUSED); /* omc's way to report a division by zero there */
    if (ours) {
        announce(" crashed.\n");
        siglongjmp(way_out, number);
    }
    if (earlier[number].sa_flags & SA_SIGINFO) {
        earlier[number].sa_sigaction(number, info, context);
    } else if (earlier[number].sa_handler != SIG_DFL && earlier[number].sa_handler != SIG_IGN) {
        earlier[number].sa_handler(number);
    } else {
        sigaction(number, earlier + number, NULL);
        raise(number);
    }
}

static void on_exit_call(void) {
    if (inside) announce(" ended the process.\n");
}

/* The watchdog thread, which interrupts a call that takes too long. It counts ticks instead of
 * reading a clock, so that a suspended process is not taken for stuck. */
static void *watch(void *unused) {
    const struct timespec tick = {0, 1000000000 / TICKS_A_SECOND};
    for (;;) {
        nanosleep(&tick, NULL);
        if (inside && ++ticks > shield_patience * TICKS_A_SECOND) {
            overdue = 1;
            pthread_kill(caller, SIGABRT);
        }
    }
    return unused;
}

static volatile int watching;
static __thread int has_stack;
static void after_fork(void) { watching = 0; }

/* Install the signal handlers, start the watchdog, and give this thread a stack for signals. */
static void prepare(void) {
    static int installed;
    if (!installed++) {
        struct sigaction action = {.sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER | SA_RESTART};
        action.sa_sigaction = on_fault;
        for (size_t k = 0; k < sizeof FAULTS / sizeof *FAULTS; k++)
            sigaction(FAULTS[k], &action, earlier + FAULTS[k]);
        pthread_atfork(NULL, NULL, after_fork);
        atexit(on_exit_call);
    }
    if (!watching++) {
        pthread_t thread;
        sigset_t all, before; /* Ctrl-C must go to Python's own threads */
        sigfillset(&all);
        pthread_sigmask(SIG_SETMASK, &all, &before);
        if (!pthread_create(&thread, NULL, watch, NULL)) pthread_detach(thread);
        pthread_sigmask(SIG_SETMASK, &before, NULL);
    }
    stack_t stack; /* an endless recursion leaves no room on the thread's own */
    if (!has_stack++ && !sigaltstack(NULL, &stack) && stack.ss_flags & SS_DISABLE) {
        stack = (stack_t){.ss_sp = malloc(SIGNAL_STACK_BYTES), .ss_size = SIGNAL_STACK_BYTES};
        if (stack.ss_sp) sigaltstack(&stack, NULL);
    }
}

static inline void enter(Shield *s, int called) {
    if (!watching || !has_stack) prepare();
    caller = pthread_self();
    function = called;
    ticks = 0;
    inside = s;
}

static int failed(Shield *s, int how) {
    inside = NULL;
    s->spoilt = 1;
    if (how == REFUSED) return ERROR;
    s->broken = how;
    if (!shield_damage) shield_damage = how;
    if (how == STUCK)
        REPORT(s, "one evaluation took more than %d s. Look for a loop without end.", shield_patience);
    else
        REPORT(s, "its code crashed (%s). Look for an index out of range, a recursion without "
                  "end, or a fault in external code.", strsignal(how));
    return ERROR;
}

#define DEFINE(name, parameters, arguments)                                                        \
    int fmi2##name parameters {                                                                    \
        int how = s->broken;                                                                       \
        if (how || !s->functions[name]) return failed(s, how ? how : REFUSED);                     \
        if ((how = sigsetjmp(way_out, 0))) return failed(s, how);                                  \
        enter(s, name);                                                                            \
        const int status = ((int(*) parameters)s->functions[name]) arguments;                      \
        inside = NULL;                                                                             \
        return status;                                                                             \
    }
FUNCTIONS(DEFINE)

/* omc's runtime calls two hooks that crash in an FMU: one for terminate(), and one for a failed
 * assert when it is not told the thread, as for an index out of range. */
static void on_terminate(SourcePlace place, const char *format, ...) {
    char text[LONGEST_MESSAGE];
    va_list values;
    va_start(values, format);
    vsnprintf(text, sizeof text, format, values);
    va_end(values);
    REPORT(inside, "it called terminate(): %s", text);
    siglongjmp(way_out, REFUSED);
}

static void on_assert(P thread, SourcePlace place, const char *format, ...) {
    char text[LONGEST_MESSAGE];
    va_list values;
    va_start(values, format);
    vsnprintf(text, sizeof text, format, values);
    va_end(values);
    if (thread && function != GetDirectionalDerivative) /* there omc has nowhere to jump to */
        inside->fail_assert(thread, place, "%s", text); /* does not return */
    REPORT(inside, "%s", text);
    siglongjmp(way_out, REFUSED);
}

P fmi2Instantiate(const char *name, int kind, P guid, P resources, P callbacks, int visible, int logging) {
    P (*instantiate)(const char *, int, P, P, P, int, int) = dlsym(next_library, "fmi2Instantiate");
    Shield *volatile s = calloc(1, sizeof(Shield));
    if (!s) return NULL;
    snprintf(s->name, sizeof s->name, "%s", name);
    s->library = next_library;
    s->callbacks = *(Callbacks *)callbacks;
    for (int k = 0; k < COUNT; k++) s->functions[k] = dlsym(s->library, NAMES[k]);
    const int how = sigsetjmp(way_out, 0);
    if (how) {
        failed(s, how);
        return s; /* its first call reports the failure */
    }
    enter(s, COUNT);
    s->instance = instantiate(name, kind, guid, resources, callbacks, visible, logging);
    inside = NULL;
    P *terminate = dlsym(s->library, "omc_terminate"), *assert = dlsym(s->library, "omc_assert");
    if (terminate) *terminate = on_terminate;
    if (assert && s->instance) { /* each instantiation puts omc's own hook back */
        s->fail_assert = (Assert)*assert;
        *assert = on_assert;
    }
    return s->instance ? s : NULL;
}

void fmi2FreeInstance(Shield *s) {
    if (!s->broken) ((void (*)(P))dlsym(s->library, "fmi2FreeInstance"))(s->instance);
    free(s);
}

const char *fmi2GetTypesPlatform(void) { return "default"; }
const char *fmi2GetVersion(void) { return "2.0"; }

/* The next instance is one of `library`, a handle from dlopen. */
void shield_select(P library) { next_library = library; }

int shield_spoilt(const Shield *s) { return s->spoilt; }
