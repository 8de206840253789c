/* Sparse LU factors of a network's Jacobian, column by column (Gilbert and Peierls, 1988).
 *
 * The states come first and pivot among the states, so each device is eliminated by itself and
 * only the links' small system can fill. SuperLU orders and allocates anew for every matrix, which
 * costs more than the devices do. Here the next matrix keeps the last one's pivots while they serve.
 */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { PIVOT_LEEWAY = 10 }; /* a pivot is kept until another would be so many times better */

typedef struct { double value; int32_t row, source; } Term; /* x[row] -= value * x[source] */
typedef struct { Term *terms; int64_t count, room, *starts; } Triangle;

typedef struct {
    int64_t size, states;
    const int64_t *starts, *rows; /* the pattern, by columns */
    int64_t *order;               /* of the columns */
    Triangle lower, upper;        /* the source of a column's terms is its pivot's row */
    int64_t *pivot, *step;        /* the row of each step; the step of each row, or -1 */
    int64_t *seen, *path, *next, *reached;
    char *counted;                /* the entries that the triangles have room for */
    int factored;
    double *inverse, *weight, *x;
    double diagonal; /* by how much a pivot on the diagonal is preferred, since it fills less */
} Factors;

static void lu_free(Factors *f) {
    if (!f) return;
    free(f->lower.terms), free(f->upper.terms), free(f->pivot), free(f->inverse), free(f->counted);
    free(f);
}

static Factors *lu_new(int64_t n, int64_t states, const int64_t *starts, const int64_t *rows,
                       const int64_t *order) {
    Factors *f = calloc(1, sizeof(Factors));
    if (!f) return NULL;
    f->size = n, f->states = states, f->starts = starts, f->rows = rows;
    int64_t *i = f->pivot = calloc(9 * n + 2, sizeof(int64_t));
    double *d = f->inverse = calloc(3 * n, sizeof(double));
    if (!i || !d || !(f->counted = calloc(starts[n] + 1, 1))) return lu_free(f), NULL;
    f->step = i + n, f->seen = i + 2 * n, f->path = i + 3 * n, f->next = i + 4 * n;
    f->reached = i + 5 * n, f->lower.starts = i + 6 * n, f->upper.starts = i + 7 * n + 1;
    f->order = memcpy(i + 8 * n + 2, order, n * sizeof(int64_t));
    f->diagonal = 100, f->weight = d + n, f->x = d + 2 * n;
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
        while (p < end && f->seen[f->lower.terms[p].row] == k) p++;
        if (p == end) {
            f->x[f->reached[--top] = f->path[depth--]] = 0;
            continue;
        }
        f->next[depth++] = p + 1 - first;
        f->seen[f->path[depth] = f->lower.terms[p].row] = k, f->next[depth] = 0;
    }
    return top;
}

/* How good a pivot the value in row `i` of a column would be. */
static double lu_merit(const Factors *f, int64_t column, int64_t i, double value) {
    const double liking = i == column ? f->diagonal : column < f->states && i >= f->states ? 1e-10 : 1;
    return liking * fabs(value) * f->weight[i];
}

/* Take the multiple of an earlier column out of x that clears its pivot's row. */
static void lu_eliminate(Factors *f, int64_t row) {
    const Term *terms = f->lower.terms;
    const int64_t *ends = f->lower.starts + f->step[row];
    const double value = f->x[row];
    for (int64_t p = ends[0]; p < ends[1]; p++) f->x[terms[p].row] -= terms[p].value * value;
}

/* Fill in the values of column `k` from x, which is left at zero. Both are divided by the pivot. */
static void lu_store(Factors *f, int64_t k) {
    const double inverse = f->inverse[k] = 1 / f->x[f->pivot[k]];
    f->x[f->pivot[k]] = 0;
    for (int side = 0; side < 2; side++) {
        const Triangle *t = side ? &f->upper : &f->lower;
        for (Term *term = t->terms + t->starts[k]; term < t->terms + t->starts[k + 1]; term++)
            term->value = f->x[term->row] * inverse, f->x[term->row] = 0;
    }
}

/* Factor with the last pivots. Gives 0 if one of them has become poor. */
static int lu_repeat(Factors *f, const double *data) {
    double *x = memset(f->x, 0, f->size * sizeof(double));
    for (int64_t k = 0; k < f->size; k++) {
        const int64_t column = f->order[k];
        for (int64_t p = f->starts[column]; p < f->starts[column + 1]; p++) x[f->rows[p]] = data[p];
        for (int64_t p = f->upper.starts[k]; p < f->upper.starts[k + 1]; p++)
            lu_eliminate(f, f->upper.terms[p].row);
        const double merit = lu_merit(f, column, f->pivot[k], x[f->pivot[k]]) * PIVOT_LEEWAY;
        int good = merit > 0;
        for (int64_t p = f->lower.starts[k]; p < f->lower.starts[k + 1]; p++)
            good &= lu_merit(f, column, f->lower.terms[p].row, x[f->lower.terms[p].row]) <= merit;
        if (!good) return 0;
        lu_store(f, k);
    }
    return 1;
}

/* Choose the pivots, and factor. Gives 0, or 1 for a singular matrix, or -1 without memory. */
static int lu_choose(Factors *f, const double *data) {
    const int64_t n = f->size;
    for (int64_t i = 0; i < n; i++) f->step[i] = f->seen[i] = -1;
    f->lower.count = f->upper.count = 0;
    for (int64_t k = 0; k < n; k++) {
        const int64_t column = f->order[k];
        int64_t top = n, pivot = -1;
        for (int64_t p = f->starts[column]; p < f->starts[column + 1]; p++) {
            if (!f->counted[p]) continue;
            if (f->seen[f->rows[p]] != k) top = lu_reach(f, f->rows[p], k, top);
            f->x[f->rows[p]] = data[p];
        }
        if (!lu_reserve(&f->lower, n - top) || !lu_reserve(&f->upper, n - top)) return -1;
        double best = 0, merit;
        for (const int64_t *i = f->reached + top; i < f->reached + n; i++)
            if (f->step[*i] >= 0)
                lu_eliminate(f, *i);
            else if ((merit = lu_merit(f, column, *i, f->x[*i])) > best)
                best = merit, pivot = *i;
        if (pivot < 0) return 1;
        for (const int64_t *i = f->reached + top; i < f->reached + n; i++) {
            Triangle *t = f->step[*i] < 0 ? &f->lower : &f->upper;
            if (*i != pivot) t->terms[t->count++] = (Term){0, *i, pivot};
        }
        f->pivot[k] = pivot, f->step[pivot] = k;
        f->lower.starts[k + 1] = f->lower.count, f->upper.starts[k + 1] = f->upper.count;
        lu_store(f, k);
    }
    return 0;
}

/* Gives what `lu_choose` does. Entries that have always been zero are passed over. */
static int lu_factor(Factors *f, const double *data) {
    for (int64_t i = 0; i < f->size; i++) f->weight[i] = 1e-300;
    for (int64_t p = 0; p < f->starts[f->size]; p++) {
        double *largest = f->weight + f->rows[p];
        *largest = fabs(data[p]) > *largest ? fabs(data[p]) : *largest;
        if (!f->counted[p] && data[p] != 0) f->counted[p] = 1, f->factored = 0;
    }
    for (int64_t i = 0; i < f->size; i++) f->weight[i] = 1 / f->weight[i];
    const int status = f->factored && lu_repeat(f, data) ? 0 : lu_choose(f, data);
    f->factored = !status;
    return status;
}

/* `right` and `out` may be the same. */
static void lu_solve(const Factors *f, const double *right, double *out) {
    double *x = memcpy(f->x, right, f->size * sizeof(double));
    for (const Term *t = f->lower.terms; t < f->lower.terms + f->lower.count; t++)
        x[t->row] -= t->value * x[t->source];
    for (const Term *t = f->upper.terms + f->upper.count; t-- > f->upper.terms;)
        x[t->row] -= t->value * x[t->source];
    for (int64_t k = 0; k < f->size; k++) out[f->order[k]] = x[f->pivot[k]] * f->inverse[k];
}
