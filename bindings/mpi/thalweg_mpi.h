/* Thalweg over MPI. Compile thalweg_mpi.c with your own MPI; the library itself links none. */
#ifndef THALWEG_MPI_H
#define THALWEG_MPI_H

#include <mpi.h>
#include <thalweg.h>

#ifdef __cplusplus
extern "C" {
#endif

/* A ticket of thalweg_ask, carried to the ranks that evaluate it. It lasts until the simulation returns. */
typedef struct thalweg_mpi_task thalweg_mpi_task;

/* As thalweg_input and thalweg_output: NULL for a quantity that the task does not involve. */
const double *thalweg_mpi_input(thalweg_mpi_task *task, int quantity);
double *thalweg_mpi_output(thalweg_mpi_task *task, int quantity);
/* The number of entries of a quantity; 0 if the task does not involve it. */
int64_t thalweg_mpi_length(const thalweg_mpi_task *task, int quantity);

/* Called on every rank of one group with the same inputs. The outputs are taken from the group's rank 0.
 * If any rank returns THALWEG_ABORT, or else THALWEG_CANNOT_EVALUATE, that is the outcome. */
typedef int (*thalweg_mpi_simulation_fn)(thalweg_mpi_task *task, void *user);

/* Solves as thalweg_minimize does, and to the same bits, with the points of each batch spread over `comm`.
 *
 * Every rank of `comm` calls it, with a solver and an `x` of the same size. Only rank 0's problem, options and start
 * are used, and only its solver gets the results and the message. Its NULL functions are served by `simulate`.
 * The status and the best point are returned on every rank.
 *
 * `group` holds the ranks that run one simulation together: MPI_COMM_SELF, or a part of a split of `comm`. Rank 0 of
 * `comm` must be rank 0 of its group. A rank that passes MPI_COMM_NULL runs no simulation. If rank 0 does, it hands
 * out a point as soon as any group is free; otherwise it takes part, and points go out in rounds.
 *
 * THALWEG_INVALID_ARGUMENT, with no message, means that these rules were broken or that no rank would simulate. */
int thalweg_mpi_farm(thalweg_solver *solver, double *x, MPI_Comm comm, MPI_Comm group,
                     thalweg_mpi_simulation_fn simulate, void *user);

/* Makes the solver's variables this rank's slice of a vector spread over `comm`, by thalweg_set_reduction.
 * Every rank then calls thalweg_minimize. `comm` must outlive the solves. */
int thalweg_mpi_distribute(thalweg_solver *solver, MPI_Comm comm);

#ifdef __cplusplus
}
#endif

#endif
