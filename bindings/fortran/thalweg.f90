! Thalweg for Fortran 2018. Compile this file with your program; the files that it includes lie beside it.
include 'thalweg_abi.inc'
include 'thalweg_callbacks.inc'
include 'thalweg_solver.inc'

! The only module that a program should use.
module thalweg
  use thalweg_callbacks, only: thalweg_context, thalweg_objective_fn, thalweg_vector_fn, thalweg_hessian_fn, &
    thalweg_hessian_product_fn, thalweg_preconditioner_fn, thalweg_logger_fn, thalweg_reduction_fn
  use thalweg_solvers, only: thalweg_solver, thalweg_monitor_fn, thalweg_version, thalweg_status_name
  implicit none
  include 'thalweg.inc'
end module
