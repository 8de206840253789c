/* Sparse LU factors of a network's Jacobian, column by column (Gilbert and Peierls, 1988).
 *
 * The states come first and pivot among the states, so each device is eliminated by itself and
 * only the links' small system can fill. SuperLU orders and allocates anew for every matrix, which
 * costs more than the FMUs do.
 */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef struct { double value; int64_t at; } Term;
typedef struct { Term *terms; int64_t count, room, *starts; } Triangle;

typedef struct {
    int64_t size, states;
    const int64_t *starts, *rows; /* the pattern, by columns */
    int64_t *order;               /* of the columns */
    Triangle lower, upper;        /* `at` is a row in the lower, and a step in the upper */
    int64_t *pivot, *step;        /* the row of each step; the step of each row, or -1 */
    int64_t *seen, *path, *next, *reached;
    double *inverse, *weight, *x, *y;
    double diagonal; /* by how much a pivot on the diagonal is preferred, since it fills less */
} Factors;

static void lu_free(Factors *f) {
    if (!f) return;
    free(f->lower.terms), free(f->upper.terms), free(f->pivot), free(f->inverse), free(f);
}

static Factors *lu_new(int64_t n, int64_t states, const int64_t *starts, const int64_t *rows,
                       const int64_t *order) {
    Factors *f = calloc(1, sizeof(Factors));
    if (!f) return NULL;
    f->size = n, f->states = states, f->starts = starts, f->rows = rows;
    int64_t *i = f->pivot = calloc(9 * n + 2, sizeof(int64_t));
    double *d = f->inverse = calloc(4 * n, sizeof(double));
    if (!i || !d) return lu_free(f), NULL;
    f->step = i + n, f->seen = i + 2 * n, f->path = i + 3 * n, f->next = i + 4 * n;
    f->reached = i + 5 * n, f->lower.starts = i + 6 * n, f->upper.starts = i + 7 * n + 1;
    f->order = memcpy(i + 8 * n + 2, order, n * sizeof(int64_t));
    f->diagonal = 100, f->weight = d + n, f->x = d + 2 * n, f->y = d + 3 * n;
    return f;
}

static int lu_reserve(Triangle *t, int64_t more) {
    if (t->count + more <= t->room) return 1;
    Term *terms = realloc(t->terms, 2 * (t->count + more) * sizeof(Term));
    if (terms) t->terms = terms, t->room = 2 * (t->count + more);
    return terms != NULL;
}

/* Put the rows that `row` changes into reached[..top), each before those that it changes. */
static int64_t lu_reach(Factors *f, int64_t row, int64_t k, int64_t top) {
    int64_t depth = 0;
    f->path[0] = row, f->next[0] = 0, f->seen[row] = k;
    while (depth >= 0) {
        const int64_t j = f->step[f->path[depth]];
        const int64_t first = j < 0 ? 0 : f->lower.starts[j], end = j < 0 ? 0 : f->lower.starts[j + 1];
        int64_t p = first + f->next[depth];
        while (p < end && f->seen[f->lower.terms[p].at] == k) p++;
        if (p == end) {
            f->x[f->reached[--top] = f->path[depth--]] = 0;
            continue;
        }
        f->next[depth++] = p + 1 - first;
        f->seen[f->path[depth] = f->lower.terms[p].at] = k, f->next[depth] = 0;
    }
    return top;
}

/* Gives 0, or 1 for a singular matrix, or -1 without memory. */
static int lu_factor(Factors *f, const double *data) {
    const int64_t n = f->size;
    double *x = f->x;
    for (int64_t i = 0; i < n; i++) f->step[i] = f->seen[i] = -1, f->weight[i] = 1e-300;
    for (int64_t p = 0; p < f->starts[n]; p++)
        if (fabs(data[p]) > f->weight[f->rows[p]]) f->weight[f->rows[p]] = fabs(data[p]);
    f->lower.count = f->upper.count = 0;
    for (int64_t k = 0; k < n; k++) {
        const int64_t column = f->order[k];
        int64_t top = n, pivot = -1;
        for (int64_t p = f->starts[column]; p < f->starts[column + 1]; p++) {
            if (data[p] == 0) continue;
            if (f->seen[f->rows[p]] != k) top = lu_reach(f, f->rows[p], k, top);
            x[f->rows[p]] = data[p];
        }
        if (!lu_reserve(&f->lower, n - top) || !lu_reserve(&f->upper, n - top)) return -1;
        double best = 0;
        for (int64_t r = top; r < n; r++) {
            const int64_t i = f->reached[r], j = f->step[i];
            const double value = x[i];
            if (j >= 0) {
                f->upper.terms[f->upper.count++] = (Term){value, j};
                for (int64_t p = f->lower.starts[j]; p < f->lower.starts[j + 1]; p++)
                    x[f->lower.terms[p].at] -= f->lower.terms[p].value * value;
                continue;
            }
            const double liking =
                i == column ? f->diagonal : column < f->states && i >= f->states ? 1e-10 : 1;
            const double size = liking * fabs(value) / f->weight[i];
            if (size > best) best = size, pivot = i;
        }
        if (pivot < 0) return 1;
        f->pivot[k] = pivot, f->step[pivot] = k, f->inverse[k] = 1 / x[pivot];
        for (int64_t r = top; r < n; r++) {
            const int64_t i = f->reached[r];
            if (f->step[i] < 0) f->lower.terms[f->lower.count++] = (Term){x[i] * f->inverse[k], i};
        }
        f->lower.starts[k + 1] = f->lower.count, f->upper.starts[k + 1] = f->upper.count;
    }
    return 0;
}

/* `right` and `out` may be the same. */
static void lu_solve(const Factors *f, const double *right, double *out) {
    double *x = f->x, *y = f->y;
    const Term *lower = f->lower.terms, *upper = f->upper.terms;
    for (int64_t i = 0; i < f->size; i++) x[i] = right[i];
    for (int64_t k = 0; k < f->size; k++) {
        const double value = y[k] = x[f->pivot[k]];
        if (value == 0) continue;
        for (int64_t p = f->lower.starts[k]; p < f->lower.starts[k + 1]; p++)
            x[lower[p].at] -= lower[p].value * value;
    }
    for (int64_t k = f->size; k--;) {
        const double value = out[f->order[k]] = y[k] * f->inverse[k];
        for (int64_t p = f->upper.starts[k]; p < f->upper.starts[k + 1]; p++)
            y[upper[p].at] -= upper[p].value * value;
    }
}
