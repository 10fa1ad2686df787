/* The task farm's speed-up with a simulation that sleeps, and the reductions of a distributed iteration.
 * Run it on 9 ranks: one more than the workers, for the farm whose manager runs no simulation. */
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <thalweg_mpi.h>
#include <time.h>

enum { N = 32, WORKERS = 8, EVALUATIONS = 600, SLEEP_MS = 20, SLICE = 1000, ITERATIONS = 100 };
static int rank;

static void nap(long milliseconds) { nanosleep(&(struct timespec){0, milliseconds * 1000000}, NULL); }

/* MPI_Barrier spins, and would take the cores from the ranks that are being timed. */
static void wait_for_all(void) {
    MPI_Request request;
    MPI_Ibarrier(MPI_COMM_WORLD, &request);
    for (int done = 0; !done; nap(SLEEP_MS)) MPI_Test(&request, &done, MPI_STATUS_IGNORE);
}

static int simulate(thalweg_mpi_task *task, void *user) {
    (void)user;
    const double *x = thalweg_mpi_input(task, THALWEG_X);
    double *f = thalweg_mpi_output(task, THALWEG_OBJECTIVE);
    *f = 0;
    for (int i = 0; i < N; i++) *f += pow(x[i] - sin(i + 1), 2) / (2 * (i + 1));
    nap(SLEEP_MS);
    return THALWEG_OK;
}

/* The seconds that the first `ranks` ranks take. */
static double farm(int ranks, int manager_simulates, double *x) {
    MPI_Comm comm;
    MPI_Comm_split(MPI_COMM_WORLD, rank < ranks ? 0 : MPI_UNDEFINED, rank, &comm);
    const double began = MPI_Wtime();
    if (comm != MPI_COMM_NULL) {
        thalweg_solver *solver = thalweg_create(N);
        thalweg_set_objective(solver, NULL, THALWEG_VALUES_ONLY, NULL);
        thalweg_set_string(solver, "method", "implicit-filtering");
        thalweg_set_int(solver, "max_evaluations", EVALUATIONS);
        for (int i = 0; i < N; i++) x[i] = (i + 1.0) / (10 * N);
        const MPI_Comm group = rank > 0 || manager_simulates ? MPI_COMM_SELF : MPI_COMM_NULL;
        if (thalweg_mpi_farm(solver, x, comm, group, simulate, NULL) < 0) MPI_Abort(MPI_COMM_WORLD, 1);
        thalweg_destroy(solver);
        MPI_Comm_free(&comm);
    }
    const double seconds = MPI_Wtime() - began;
    wait_for_all();
    return seconds;
}

static int ill_conditioned(int64_t n, const double *x, double *f, double *gradient, void *user) {
    (void)user;
    *f = 0;
    for (int64_t i = 0; i < n; i++) {
        const double weight = 1.0 + rank * SLICE + i, d = x[i] - sin(weight);
        *f += weight * d * d;
        if (gradient) gradient[i] = 2 * weight * d;
    }
    MPI_Allreduce(MPI_IN_PLACE, f, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    return THALWEG_OK;
}

static int counted_reduction(double *values, int64_t count, int operation, void *user) {
    ++*(long *)user;
    const MPI_Op combine = operation == THALWEG_MAX ? MPI_MAX : MPI_SUM;
    return MPI_Allreduce(MPI_IN_PLACE, values, (int)count, MPI_DOUBLE, combine, MPI_COMM_WORLD);
}

static void count_reductions(int bounded) {
    double x[SLICE] = {0}, upper[SLICE];
    for (int i = 0; i < SLICE; i++) upper[i] = 0.5;
    long reductions = 0;
    int64_t iterations, evaluations;
    thalweg_solver *solver = thalweg_create(SLICE);
    thalweg_set_objective(solver, ill_conditioned, THALWEG_DERIVATIVES, NULL);
    thalweg_set_bounds(solver, NULL, bounded ? upper : NULL);
    thalweg_set_reduction(solver, counted_reduction, &reductions);
    thalweg_set_string(solver, "method", "lbfgs");
    thalweg_set_int(solver, "max_iterations", ITERATIONS);
    if (thalweg_minimize(solver, x) < 0) MPI_Abort(MPI_COMM_WORLD, 1);
    thalweg_get_int(solver, "iterations", &iterations);
    thalweg_get_int(solver, "evaluations", &evaluations);
    if (rank == 0) {
        printf("lbfgs %s bounds: %.1f reductions and %.2f evaluations per iteration\n", bounded ? "with" : "without",
               (double)reductions / iterations, (double)evaluations / iterations);
    }
    thalweg_destroy(solver);
}

int main(void) {
    MPI_Init(NULL, NULL);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    double alone[N], x[N];
    const double serial = farm(1, 1, alone);
    if (rank == 0)
        printf("MPI farm: implicit-filtering, n = %d, %d ms a point: %.1f s on 1 rank\n", N, SLEEP_MS, serial);
    for (int managers = 0; managers <= 1; managers++) {
        const double seconds = farm(WORKERS + managers, !managers, x);
        if (rank > 0) continue;
        if (memcmp(x, alone, sizeof x) != 0) MPI_Abort(MPI_COMM_WORLD, 1);
        printf("  %.1f times as fast on %d ranks%s\n", serial / seconds, WORKERS, managers ? " and a manager" : "");
    }
    count_reductions(0);
    count_reductions(1);
    return MPI_Finalize();
}
