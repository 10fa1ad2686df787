! Thalweg over MPI, for Fortran. Compile it after thalweg.f90, and link thalweg_mpi.c too; thalweg_mpi.h has the rules.
! Communicators are the integers of `use mpi`. With `use mpi_f08`, pass comm%mpi_val.
module thalweg_mpi
  use, intrinsic :: iso_c_binding
  use thalweg
  use thalweg_callbacks, only: vector_at
  use thalweg_solvers, only: fits, report, variables
  implicit none
  private
  public :: thalweg_mpi_task, thalweg_mpi_simulation_fn, thalweg_mpi_farm, thalweg_mpi_distribute

  !> `input` and `output` are those of a solver, without the ticket.
  type :: thalweg_mpi_task
    private
    type(c_ptr) :: c = c_null_ptr
  contains
    procedure :: input, output
  end type

  abstract interface
    subroutine thalweg_mpi_simulation_fn(task, context)
      import
      type(thalweg_mpi_task), intent(in) :: task
      type(thalweg_context), intent(inout) :: context
    end subroutine
  end interface

  type :: simulation
    procedure(thalweg_mpi_simulation_fn), pointer, nopass :: run => null()
    class(*), pointer :: data => null()
  end type

  interface
    type(c_ptr) function abi_input(task, quantity) bind(C, name='thalweg_mpi_input')
      import
      type(c_ptr), value :: task
      integer(c_int), value :: quantity
    end function
    type(c_ptr) function abi_output(task, quantity) bind(C, name='thalweg_mpi_output')
      import
      type(c_ptr), value :: task
      integer(c_int), value :: quantity
    end function
    integer(c_int64_t) function abi_length(task, quantity) bind(C, name='thalweg_mpi_length')
      import
      type(c_ptr), value :: task
      integer(c_int), value :: quantity
    end function
    integer(c_int) function abi_farm(solver, x, comm, group, simulate, user) bind(C, name='thalweg_mpi_farm_fortran')
      import
      type(c_ptr), value :: solver, user
      real(c_double), intent(inout) :: x(*)
      integer(c_int), value :: comm, group
      type(c_funptr), value :: simulate
    end function
    integer(c_int) function abi_distribute(solver, comm) bind(C, name='thalweg_mpi_distribute_fortran')
      import
      type(c_ptr), value :: solver
      integer(c_int), value :: comm
    end function
  end interface

contains

  recursive subroutine thalweg_mpi_farm(solver, x, comm, group, simulate, status, data)
    type(thalweg_solver), intent(in) :: solver
    real(c_double), intent(inout) :: x(:)
    integer, intent(in) :: comm, group
    procedure(thalweg_mpi_simulation_fn) :: simulate
    integer, intent(out) :: status
    class(*), intent(inout), target, optional :: data
    type(simulation), target :: bound
    type(c_ptr) :: handle
    bound%run => simulate
    if (present(data)) bound%data => data
    ! A rank with a wrong x still joins in, without its solver, so that all ranks refuse together.
    handle = c_null_ptr
    if (fits(solver, 'x', variables(solver), x, status)) handle = solver%handle()
    status = abi_farm(handle, x, int(comm, c_int), int(group, c_int), c_funloc(call_simulation), c_loc(bound))
  end subroutine

  subroutine thalweg_mpi_distribute(solver, comm, status)
    type(thalweg_solver), intent(in) :: solver
    integer, intent(in) :: comm
    integer, intent(out), optional :: status
    call report(solver, abi_distribute(solver%handle(), int(comm, c_int)), status)
  end subroutine

  recursive function input(self, quantity) result(values)
    class(thalweg_mpi_task), intent(in) :: self
    integer, intent(in) :: quantity
    real(c_double), pointer :: values(:)
    values => vector_at(abi_input(self%c, int(quantity, c_int)), abi_length(self%c, int(quantity, c_int)))
  end function

  recursive function output(self, quantity) result(values)
    class(thalweg_mpi_task), intent(in) :: self
    integer, intent(in) :: quantity
    real(c_double), pointer :: values(:)
    values => vector_at(abi_output(self%c, int(quantity, c_int)), abi_length(self%c, int(quantity, c_int)))
  end function

  recursive integer(c_int) function call_simulation(task, user) result(outcome) bind(C, name='')
    type(c_ptr), value :: task, user
    type(simulation), pointer :: bound
    type(thalweg_context) :: context
    call c_f_pointer(user, bound)
    context%data => bound%data
    call bound%run(thalweg_mpi_task(task), context)
    outcome = int(context%outcome, c_int)
  end function
end module
