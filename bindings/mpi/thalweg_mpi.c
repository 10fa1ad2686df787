#include "thalweg_mpi.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

/* Quantities are small numbers, with the inputs first. */
enum { FIRST_OUTPUT = THALWEG_OBJECTIVE, QUANTITIES = THALWEG_PRECONDITIONED + 1 };
enum { MANAGER = 0, TAG = 0, ABSENT = -1 };

/* A task travels as its lengths, then as one block of all its quantities. The outputs make the trip out as well as
 * back, so that the solver can still tell when a derivative was never written. */
struct thalweg_mpi_task {
    int64_t lengths[QUANTITIES];
    double *block;
};

typedef struct {
    thalweg_solver *solver;
    MPI_Comm comm, group; /* copies, so that our messages never meet the simulation's */
    thalweg_mpi_simulation_fn simulate;
    void *user;
    thalweg_mpi_task task;
    int64_t capacity; /* of every rank's block */
    int overflowed;
    /* On the manager: the first ranks of the other groups that are free, and the ticket that each rank holds. */
    int *idle, idle_count, busy_count;
    int64_t *tickets;
} farm_state;

/* ---- Tasks */

static int involves(const thalweg_mpi_task *task, int quantity) {
    return task && quantity >= 0 && quantity < QUANTITIES && task->lengths[quantity] != ABSENT;
}

int64_t thalweg_mpi_length(const thalweg_mpi_task *task, int quantity) {
    return involves(task, quantity) ? task->lengths[quantity] : 0;
}

static int64_t offset(const thalweg_mpi_task *task, int quantity) {
    int64_t sum = 0;
    for (int earlier = 0; earlier < quantity; earlier++) sum += thalweg_mpi_length(task, earlier);
    return sum;
}

static double *entries(thalweg_mpi_task *task, int quantity) {
    return involves(task, quantity) ? task->block + offset(task, quantity) : NULL;
}

const double *thalweg_mpi_input(thalweg_mpi_task *task, int quantity) {
    return quantity < FIRST_OUTPUT ? entries(task, quantity) : NULL;
}

double *thalweg_mpi_output(thalweg_mpi_task *task, int quantity) {
    return quantity >= FIRST_OUTPUT ? entries(task, quantity) : NULL;
}

static int block_length(const thalweg_mpi_task *task) { return (int)offset(task, QUANTITIES); }

static int is_quantity(int number) { return number <= THALWEG_MULTIPLIERS || number >= FIRST_OUTPUT; }

static const double *of_ticket(thalweg_solver *solver, int64_t ticket, int quantity) {
    return quantity < FIRST_OUTPUT ? thalweg_input(solver, ticket, quantity) : thalweg_output(solver, ticket, quantity);
}

static void measure(farm_state *farm, int64_t ticket) {
    for (int quantity = 0; quantity < QUANTITIES; quantity++) {
        const int involved = is_quantity(quantity) && of_ticket(farm->solver, ticket, quantity);
        farm->task.lengths[quantity] = involved ? thalweg_length(farm->solver, quantity) : ABSENT;
    }
}

static void pack(farm_state *farm, int64_t ticket) {
    measure(farm, ticket);
    for (int quantity = 0; quantity < QUANTITIES; quantity++) {
        const size_t bytes = (size_t)thalweg_mpi_length(&farm->task, quantity) * sizeof(double);
        if (bytes) memcpy(entries(&farm->task, quantity), of_ticket(farm->solver, ticket, quantity), bytes);
    }
}

static void unpack_and_tell(farm_state *farm, int64_t ticket, int outcome) {
    for (int quantity = FIRST_OUTPUT; quantity < QUANTITIES; quantity++) {
        const size_t bytes = (size_t)thalweg_mpi_length(&farm->task, quantity) * sizeof(double);
        if (bytes) memcpy(thalweg_output(farm->solver, ticket, quantity), entries(&farm->task, quantity), bytes);
    }
    thalweg_tell(farm->solver, ticket, outcome);
}

/* ---- Within a group, whose rank 0 holds the task. */

/* Returns 0 for the task that says that the solve is over, which involves nothing. */
static int share_task(farm_state *farm) {
    MPI_Bcast(farm->task.lengths, QUANTITIES, MPI_INT64_T, 0, farm->group);
    MPI_Bcast(farm->task.block, block_length(&farm->task), MPI_DOUBLE, 0, farm->group);
    for (int quantity = 0; quantity < QUANTITIES; quantity++) {
        if (involves(&farm->task, quantity)) return 1;
    }
    return 0;
}

static int simulate_together(farm_state *farm) {
    const int outcome = farm->simulate(&farm->task, farm->user);
    int any[2] = {outcome < 0, outcome > 0};
    MPI_Allreduce(MPI_IN_PLACE, any, 2, MPI_INT, MPI_LOR, farm->group);
    return any[0] ? THALWEG_ABORT : any[1] ? THALWEG_CANNOT_EVALUATE : THALWEG_OK;
}

static void follow(farm_state *farm) {
    while (share_task(farm)) simulate_together(farm);
}

static void lead(farm_state *farm) {
    thalweg_mpi_task *task = &farm->task;
    for (;;) {
        MPI_Recv(task->lengths, QUANTITIES, MPI_INT64_T, MANAGER, TAG, farm->comm, MPI_STATUS_IGNORE);
        MPI_Recv(task->block, block_length(task), MPI_DOUBLE, MANAGER, TAG, farm->comm, MPI_STATUS_IGNORE);
        if (!share_task(farm)) return;
        const int outcome = simulate_together(farm);
        MPI_Send(&outcome, 1, MPI_INT, MANAGER, TAG, farm->comm);
        MPI_Send(task->block, block_length(task), MPI_DOUBLE, MANAGER, TAG, farm->comm);
    }
}

/* ---- The manager */

/* As thalweg_ask, but a ticket that is too long for the block ends the solve. */
static int ask(farm_state *farm, int64_t *ticket) {
    int status;
    while ((status = thalweg_ask(farm->solver, ticket)) == THALWEG_EVALUATE) {
        measure(farm, *ticket);
        if (offset(&farm->task, QUANTITIES) <= farm->capacity) break;
        farm->overflowed = 1;
        thalweg_tell(farm->solver, *ticket, THALWEG_ABORT);
    }
    return status;
}

static void send_task(farm_state *farm, int worker) {
    MPI_Send(farm->task.lengths, QUANTITIES, MPI_INT64_T, worker, TAG, farm->comm);
    MPI_Send(farm->task.block, block_length(&farm->task), MPI_DOUBLE, worker, TAG, farm->comm);
}

/* Keeps the other groups busy for as long as there are tickets. Returns the last answer of thalweg_ask. */
static int hand_out(farm_state *farm) {
    while (farm->idle_count > 0) {
        int64_t ticket;
        const int status = ask(farm, &ticket);
        if (status != THALWEG_EVALUATE) return status;
        const int worker = farm->idle[--farm->idle_count];
        farm->tickets[worker] = ticket;
        farm->busy_count++;
        pack(farm, ticket);
        send_task(farm, worker);
    }
    return THALWEG_WAIT;
}

static void collect_one(farm_state *farm) {
    int outcome;
    MPI_Status envelope;
    MPI_Recv(&outcome, 1, MPI_INT, MPI_ANY_SOURCE, TAG, farm->comm, &envelope);
    const int worker = envelope.MPI_SOURCE;
    measure(farm, farm->tickets[worker]);
    MPI_Recv(farm->task.block, block_length(&farm->task), MPI_DOUBLE, worker, TAG, farm->comm, MPI_STATUS_IGNORE);
    unpack_and_tell(farm, farm->tickets[worker], outcome);
    farm->idle[farm->idle_count++] = worker;
    farm->busy_count--;
}

static int manage_only(farm_state *farm) {
    for (;;) {
        const int status = hand_out(farm);
        if (farm->busy_count == 0) return status;
        collect_one(farm);
    }
}

/* The manager cannot answer while it simulates, so it waits for every group before it starts again. */
static int manage_in_rounds(farm_state *farm) {
    int64_t ticket;
    int status;
    while ((status = ask(farm, &ticket)) == THALWEG_EVALUATE) {
        hand_out(farm);
        pack(farm, ticket);
        share_task(farm);
        unpack_and_tell(farm, ticket, simulate_together(farm));
        while (farm->busy_count > 0) collect_one(farm);
    }
    return status;
}

static void copy_best_point(thalweg_solver *solver, double *x) {
    if (thalweg_get_array(solver, "x", thalweg_length(solver, THALWEG_X), x) == THALWEG_OK) return;
    /* There is none. Asking again brings back the message that says why. */
    int64_t none;
    thalweg_ask(solver, &none);
}

static int manage(farm_state *farm, double *x) {
    const int takes_part = farm->group != MPI_COMM_NULL;
    int status = thalweg_start(farm->solver, x);
    if (status == THALWEG_OK) {
        status = takes_part ? manage_in_rounds(farm) : manage_only(farm);
        copy_best_point(farm->solver, x);
    }
    for (int quantity = 0; quantity < QUANTITIES; quantity++) farm->task.lengths[quantity] = ABSENT;
    for (int i = 0; i < farm->idle_count; i++) send_task(farm, farm->idle[i]);
    if (takes_part) share_task(farm);
    return farm->overflowed ? THALWEG_OUT_OF_MEMORY : status;
}

/* ---- Setting up. Each step ends alike on every rank, so that none is left waiting. */

static int all(MPI_Comm comm, int condition) {
    MPI_Allreduce(MPI_IN_PLACE, &condition, 1, MPI_INT, MPI_LAND, comm);
    return condition;
}

static int rank_in(MPI_Comm comm) {
    int rank = -1;
    if (comm != MPI_COMM_NULL) MPI_Comm_rank(comm, &rank);
    return rank;
}

static int arguments_are_valid(const farm_state *farm, const double *x) {
    const int64_t n = thalweg_length(farm->solver, THALWEG_X);
    int64_t managers_n = n;
    MPI_Bcast(&managers_n, 1, MPI_INT64_T, MANAGER, farm->comm);
    const int simulates = farm->group != MPI_COMM_NULL;
    const int has_point = n >= 0 && n == managers_n && (x || n == 0);
    const int manager_leads = rank_in(farm->comm) != MANAGER || rank_in(farm->group) <= 0;
    const int has_simulation = farm->simulate || !simulates;
    return all(farm->comm, has_point && manager_leads && has_simulation) && !all(farm->comm, !simulates);
}

/* Room for the longest task, which must fit in one message. */
static int allocate_block(farm_state *farm, int with_hessian) {
    double longest = 0;
    for (int quantity = 0; quantity < QUANTITIES; quantity++) {
        const int counts = is_quantity(quantity) && (with_hessian || quantity != THALWEG_HESSIAN);
        if (counts) longest += (double)thalweg_length(farm->solver, quantity);
    }
    MPI_Bcast(&longest, 1, MPI_DOUBLE, MANAGER, farm->comm);
    if (longest > INT_MAX) return 0;
    farm->capacity = (int64_t)longest;
    free(farm->task.block);
    farm->task.block = malloc((size_t)farm->capacity * sizeof(double));
    return all(farm->comm, farm->task.block != NULL);
}

static int allocate(farm_state *farm, int ranks) {
    /* A Hessian has a length even if the problem has none, so a large problem does without room for it. */
    if (!allocate_block(farm, 1) && !allocate_block(farm, 0)) return 0;
    farm->idle = malloc((size_t)ranks * sizeof(int));
    farm->tickets = malloc((size_t)ranks * sizeof(int64_t));
    return all(farm->comm, farm->idle && farm->tickets);
}

static void find_workers(farm_state *farm, int ranks) {
    const int leads = rank_in(farm->group) == 0;
    MPI_Gather(&leads, 1, MPI_INT, farm->idle, 1, MPI_INT, MANAGER, farm->comm);
    if (rank_in(farm->comm) != MANAGER) return;
    for (int rank = MANAGER + 1; rank < ranks; rank++) {
        if (farm->idle[rank]) farm->idle[farm->idle_count++] = rank;
    }
}

static int run(farm_state *farm, double *x) {
    int ranks, status = THALWEG_OK;
    MPI_Comm_size(farm->comm, &ranks);
    if (!arguments_are_valid(farm, x)) return THALWEG_INVALID_ARGUMENT;
    if (!allocate(farm, ranks)) return THALWEG_OUT_OF_MEMORY;
    find_workers(farm, ranks);
    if (rank_in(farm->comm) == MANAGER) {
        status = manage(farm, x);
    } else if (rank_in(farm->group) == 0) {
        lead(farm);
    } else if (farm->group != MPI_COMM_NULL) {
        follow(farm);
    }
    MPI_Bcast(&status, 1, MPI_INT, MANAGER, farm->comm);
    MPI_Bcast(x, (int)thalweg_length(farm->solver, THALWEG_X), MPI_DOUBLE, MANAGER, farm->comm);
    return status;
}

int thalweg_mpi_farm(thalweg_solver *solver, double *x, MPI_Comm comm, MPI_Comm group,
                     thalweg_mpi_simulation_fn simulate, void *user) {
    if (comm == MPI_COMM_NULL) return THALWEG_INVALID_ARGUMENT;
    farm_state farm = {.solver = solver, .group = MPI_COMM_NULL, .simulate = simulate, .user = user};
    MPI_Comm_dup(comm, &farm.comm);
    if (group != MPI_COMM_NULL) MPI_Comm_dup(group, &farm.group);
    /* A lost message cannot be recovered from, whatever the caller chose for its own. */
    MPI_Comm_set_errhandler(farm.comm, MPI_ERRORS_ARE_FATAL);
    if (group != MPI_COMM_NULL) MPI_Comm_set_errhandler(farm.group, MPI_ERRORS_ARE_FATAL);
    const int status = run(&farm, x);
    free(farm.task.block);
    free(farm.idle);
    free(farm.tickets);
    if (group != MPI_COMM_NULL) MPI_Comm_free(&farm.group);
    MPI_Comm_free(&farm.comm);
    return status;
}

/* ---- Distributed vectors. The communicator's Fortran handle is an integer, so it can be the `user` pointer. */

static int reduce(double *values, int64_t count, int operation, void *user) {
    const MPI_Comm comm = MPI_Comm_f2c((MPI_Fint)(intptr_t)user);
    const MPI_Op combine = operation == THALWEG_MAX ? MPI_MAX : MPI_SUM;
    const int code = MPI_Allreduce(MPI_IN_PLACE, values, (int)count, MPI_DOUBLE, combine, comm);
    return code == MPI_SUCCESS ? THALWEG_OK : THALWEG_ABORT;
}

int thalweg_mpi_distribute(thalweg_solver *solver, MPI_Comm comm) {
    if (comm == MPI_COMM_NULL) return THALWEG_INVALID_ARGUMENT;
    return thalweg_set_reduction(solver, reduce, (void *)(intptr_t)MPI_Comm_c2f(comm));
}

/* ---- For thalweg_mpi.f90 alone. */

int thalweg_mpi_farm_fortran(thalweg_solver *solver, double *x, int comm, int group, thalweg_mpi_simulation_fn simulate,
                             void *user) {
    return thalweg_mpi_farm(solver, x, MPI_Comm_f2c(comm), MPI_Comm_f2c(group), simulate, user);
}

int thalweg_mpi_distribute_fortran(thalweg_solver *solver, int comm) {
    return thalweg_mpi_distribute(solver, MPI_Comm_f2c(comm));
}
