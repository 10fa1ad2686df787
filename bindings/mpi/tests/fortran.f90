! The task farm and distributed vectors from Fortran, on any number of ranks.
module model
  use, intrinsic :: iso_fortran_env, only: dp => real64, int64
  use mpi_f08
  use thalweg
  use thalweg_mpi
  implicit none
  integer, parameter :: n = 6

  type :: site
    type(mpi_comm) :: group
    integer :: calls = 0
  end type

contains

  ! Each rank of the group takes a share of the terms. The others add zeros, so the bits do not depend on the group.
  real(dp) function total(x, group)
    real(dp), intent(in) :: x(:)
    type(mpi_comm), intent(in) :: group
    real(dp) :: terms(size(x))
    integer :: member, members, i
    call mpi_comm_rank(group, member)
    call mpi_comm_size(group, members)
    terms = 0
    do i = member + 1, size(x), members
      terms(i) = i * cosh(x(i) - 0.1_dp * i)
    end do
    call mpi_allreduce(mpi_in_place, terms, size(x), mpi_double_precision, mpi_sum, group)
    total = sum(terms)
  end function

  subroutine simulate(task, context)
    type(thalweg_mpi_task), intent(in) :: task
    type(thalweg_context), intent(inout) :: context
    real(dp), pointer :: x(:), f(:)
    x => task%input(THALWEG_X)
    f => task%output(THALWEG_OBJECTIVE)
    select type (here => context%data)
    type is (site)
      f = total(x, here%group)
      here%calls = here%calls + 1
    end select
  end subroutine

  subroutine serial(x, f, gradient, context)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: f
    real(dp), intent(out), optional :: gradient(:)
    type(thalweg_context), intent(inout) :: context
    f = total(x, mpi_comm_self)
  end subroutine

  ! Least where each entry equals the number of its rank.
  subroutine spread_out(x, f, gradient, context)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: f
    real(dp), intent(out), optional :: gradient(:)
    type(thalweg_context), intent(inout) :: context
    integer :: rank
    call mpi_comm_rank(mpi_comm_world, rank)
    f = sum(cosh(x - rank))
    call mpi_allreduce(mpi_in_place, f, 1, mpi_double_precision, mpi_sum, mpi_comm_world)
    if (present(gradient)) gradient = sinh(x - rank)
  end subroutine
end module

program fortran
  use model
  implicit none
  type(thalweg_solver) :: solver
  type(site), target :: here
  real(dp) :: x(n), expected(n)
  integer :: rank, ranks, status, i
  call mpi_init()
  call mpi_comm_rank(mpi_comm_world, rank)
  call mpi_comm_size(mpi_comm_world, ranks)
  call mpi_comm_split(mpi_comm_world, rank / 2, rank, here%group)

  call solver%create(n)
  call solver%set('method', 'lbfgs')
  call solver%set_objective(serial)
  expected = 1
  call solver%minimize(expected, status)
  if (any(abs(expected - [(0.1_dp * i, i=1, n)]) > 1e-5_dp)) error stop 'the serial run'

  call solver%set_objective()
  x = 1
  call thalweg_mpi_farm(solver, x, mpi_comm_world%mpi_val, here%group%mpi_val, simulate, status, here)
  if (status /= THALWEG_OK .or. here%calls == 0) error stop 'the farm'
  if (any(transfer(x, [0_int64]) /= transfer(expected, [0_int64]))) error stop 'the bits of the farm'
  call thalweg_mpi_farm(solver, x(:n - merge(1, 0, rank == 0)), mpi_comm_world%mpi_val, here%group%mpi_val, simulate, &
                        status, here)
  if (status /= THALWEG_INVALID_ARGUMENT) error stop 'a short x on one rank'

  ! Rank 1 has no variables.
  i = merge(0, n, rank == 1)
  call solver%create(i)
  call solver%set_objective(spread_out, derivatives=.true.)
  call thalweg_mpi_distribute(solver, mpi_comm_world%mpi_val)
  call solver%minimize(x(:i), status)
  if (status /= THALWEG_OK .or. any(abs(x(:i) - rank) > 1e-5_dp)) error stop 'distributed vectors'

  if (rank == 0) print '(a, i0, a)', 'MPI from Fortran on ', ranks, ' ranks: passed'
  call mpi_finalize()
end program
