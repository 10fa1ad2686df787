! Part of thalweg.f90: the solver. Each procedure stands for the C function of its name, which thalweg.h describes.
! Where `status` is optional and absent, a refused call prints the message and stops the program.
module thalweg_solvers
  use, intrinsic :: iso_c_binding
  use, intrinsic :: iso_fortran_env, only: error_unit
  use thalweg_abi
  use thalweg_callbacks
  implicit none
  include 'thalweg.inc'

  integer, parameter :: dp = c_double, i8 = c_int64_t
  integer, parameter :: objective_slot = 1, constraints_slot = 2, hessian_slot = 3, product_slot = 4, &
    preconditioner_slot = 5, monitor_slot = 6, logger_slot = 7, reduction_slot = 8

  private :: create, destroy, handle, message, minimize, start, ask, input, output, length, tell

  type :: thalweg_solver
    private
    type(c_ptr) :: c = c_null_ptr
    type(solver_state), pointer :: state => null()
    logical :: owner = .false.
  contains
    procedure :: create, destroy, handle, message, minimize, stop => stop_solver
    procedure :: set_objective, set_residuals, set_bounds, set_constraints, set_hessian, set_hessian_product
    procedure :: set_preconditioner, set_sparsity, set_monitor, set_logger, set_reduction
    procedure :: start, ask, input, output, length, tell, read_journal, journal_record
    generic :: set_quadratic => set_dense_quadratic, set_sparse_quadratic
    generic :: set_linear_constraints => set_dense_linear, set_sparse_linear
    generic :: set => set_int32, set_int64, set_logical, set_real32, set_real64, set_string, set_vector, set_matrix
    generic :: get => get_int32, get_int64, get_real, get_string, get_vector, get_matrix
    generic :: assignment(=) => refuse_copy
    procedure, private :: set_dense_quadratic, set_sparse_quadratic, set_dense_linear, set_sparse_linear, refuse_copy
    procedure, private :: set_int32, set_int64, set_logical, set_real32, set_real64, set_string, set_vector, set_matrix
    procedure, private :: get_int32, get_int64, get_real, get_string, get_vector, get_matrix
    final :: finalize
  end type

  abstract interface
    subroutine thalweg_monitor_fn(solver, context)
      import
      type(thalweg_solver), intent(in) :: solver
      type(thalweg_context), intent(inout) :: context
    end subroutine
  end interface

  ! On the heap, because the library keeps its address.
  type :: solver_state
    type(closure) :: closures(reduction_slot)
    procedure(thalweg_monitor_fn), pointer, nopass :: monitor => null()
    ! Why the last call was refused, if that was here and not in the library.
    character(:), allocatable :: complaint
  end type

contains

  include 'thalweg_problem.inc'
  include 'thalweg_named.inc'

  recursive function thalweg_version() result(text)
    character(:), allocatable :: text
    call copy_string(abi_version(), text)
  end function

  recursive function thalweg_status_name(status) result(text)
    integer, intent(in) :: status
    character(:), allocatable :: text
    call copy_string(abi_status_name(int(status, c_int)), text)
  end function

  recursive subroutine create(self, n, status)
    class(thalweg_solver), intent(inout) :: self
    integer, intent(in) :: n
    integer, intent(out), optional :: status
    call self%destroy()
    allocate (self%state)
    self%owner = .true.
    self%c = abi_create(int(n, i8))
    if (present(status)) status = THALWEG_OK
    if (.not. c_associated(self%c)) call complain(self, 'the number of variables is negative or too large', status)
  end subroutine

  recursive subroutine destroy(self)
    class(thalweg_solver), intent(inout) :: self
    if (.not. self%owner) return
    call abi_destroy(self%c)
    deallocate (self%state)
    self%c = c_null_ptr
    self%owner = .false.
  end subroutine

  impure elemental subroutine finalize(self)
    type(thalweg_solver), intent(inout) :: self
    call self%destroy()
  end subroutine

  recursive subroutine refuse_copy(self, other)
    class(thalweg_solver), intent(inout) :: self
    class(thalweg_solver), intent(in) :: other
    if (associated(other%state)) error stop 'thalweg: a solver cannot be copied; use a pointer or move_alloc'
    call self%destroy()
  end subroutine

  !> For the C interface. The solver keeps ownership.
  recursive type(c_ptr) function handle(self)
    class(thalweg_solver), intent(in) :: self
    handle = self%c
  end function

  recursive function message(self) result(text)
    class(thalweg_solver), intent(in) :: self
    character(:), allocatable :: text
    call copy_string(abi_message(self%c), text)
    if (.not. associated(self%state)) return
    if (allocated(self%state%complaint)) text = self%state%complaint
  end function

  !> An error is returned in `status` like any other end.
  recursive subroutine minimize(self, x, status)
    class(thalweg_solver), intent(in) :: self
    real(dp), intent(inout) :: x(:)
    integer, intent(out) :: status
    if (.not. fits(self, 'x', variables(self), x, status)) return
    call forget_complaint(self)
    call report(self, abi_minimize(self%c, x), status)
  end subroutine

  recursive subroutine stop_solver(self)
    class(thalweg_solver), intent(in) :: self
    call abi_stop(self%c)
  end subroutine

  recursive subroutine start(self, x, status)
    class(thalweg_solver), intent(in) :: self
    real(dp), intent(in) :: x(:)
    integer, intent(out), optional :: status
    if (.not. fits(self, 'x', variables(self), x, status)) return
    call forget_complaint(self)
    call report(self, abi_start(self%c, x), status)
  end subroutine

  recursive subroutine ask(self, ticket, status)
    class(thalweg_solver), intent(in) :: self
    integer(i8), intent(out) :: ticket
    integer, intent(out) :: status
    ticket = -1
    call forget_complaint(self)
    call report(self, abi_ask(self%c, ticket), status)
  end subroutine

  !> Disassociated if the ticket does not involve the quantity.
  recursive function input(self, ticket, quantity) result(values)
    class(thalweg_solver), intent(in) :: self
    integer(i8), intent(in) :: ticket
    integer, intent(in) :: quantity
    real(dp), pointer :: values(:)
    values => vector_at(abi_input(self%c, ticket, int(quantity, c_int)), self%length(quantity))
  end function

  !> Disassociated if the quantity is not wanted. A dense matrix is laid out by columns.
  recursive function output(self, ticket, quantity) result(values)
    class(thalweg_solver), intent(in) :: self
    integer(i8), intent(in) :: ticket
    integer, intent(in) :: quantity
    real(dp), pointer :: values(:)
    values => vector_at(abi_output(self%c, ticket, int(quantity, c_int)), self%length(quantity))
  end function

  recursive integer(i8) function length(self, quantity)
    class(thalweg_solver), intent(in) :: self
    integer, intent(in) :: quantity
    length = abi_length(self%c, int(quantity, c_int))
  end function

  recursive subroutine tell(self, ticket, outcome, status)
    class(thalweg_solver), intent(in) :: self
    integer(i8), intent(in) :: ticket
    integer, intent(in) :: outcome
    integer, intent(out), optional :: status
    call report(self, abi_tell(self%c, ticket, int(outcome, c_int)), status)
  end subroutine

  recursive subroutine read_journal(self, path, records, n, residuals, constraints, status)
    class(thalweg_solver), intent(in) :: self
    character(*), intent(in) :: path
    integer, intent(out), optional :: records, n, residuals, constraints, status
    integer(i8) :: sizes(4)
    sizes = 0
    call report(self, abi_read_journal(self%c, c_string(path), sizes(1), sizes(2), sizes(3), sizes(4)), status)
    if (present(records)) records = int(sizes(1))
    if (present(n)) n = int(sizes(2))
    if (present(residuals)) residuals = int(sizes(3))
    if (present(constraints)) constraints = int(sizes(4))
  end subroutine

  !> `status` is THALWEG_CANNOT_EVALUATE for the outputs of a point that failed.
  recursive subroutine journal_record(self, index, quantity, values, status)
    class(thalweg_solver), intent(in) :: self
    integer, intent(in) :: index, quantity
    real(dp), intent(inout) :: values(:)
    integer, intent(out) :: status
    integer(c_int) :: code
    code = abi_journal_record(self%c, index - 1_i8, int(quantity, c_int), size(values, kind=i8), values)
    call report(self, code, status)
  end subroutine

  recursive integer(c_int) function call_monitor(solver, user) result(outcome) bind(C, name='')
    type(c_ptr), value :: solver, user
    type(thalweg_solver) :: borrowed
    type(thalweg_context) :: context
    borrowed%c = solver
    call c_f_pointer(user, borrowed%state)
    context%data => borrowed%state%closures(monitor_slot)%data
    call borrowed%state%monitor(borrowed, context)
    outcome = int(context%outcome, c_int)
  end function

  recursive subroutine report(self, code, status)
    class(thalweg_solver), intent(in) :: self
    integer(c_int), intent(in) :: code
    integer, intent(out), optional :: status
    if (code < 0) call forget_complaint(self)
    if (present(status)) then
      status = code
    else if (code < 0) then
      call die(self%message())
    end if
  end subroutine

  recursive subroutine complain(self, text, status)
    class(thalweg_solver), intent(in) :: self
    character(*), intent(in) :: text
    integer, intent(out), optional :: status
    if (.not. present(status)) call die(text)
    status = THALWEG_INVALID_ARGUMENT
    if (associated(self%state)) self%state%complaint = text
  end subroutine

  recursive subroutine forget_complaint(self)
    class(thalweg_solver), intent(in) :: self
    if (.not. associated(self%state)) return
    if (allocated(self%state%complaint)) deallocate (self%state%complaint)
  end subroutine

  subroutine die(text)
    character(*), intent(in) :: text
    write (error_unit, '(2a)') 'thalweg: ', text
    error stop 1
  end subroutine

  ! C takes most arrays without a length, so only we can check it.
  recursive logical function fits(self, name, expected, array, status)
    class(thalweg_solver), intent(in) :: self
    character(*), intent(in) :: name
    integer(i8), intent(in) :: expected
    real(dp), intent(in), optional :: array(:)
    integer, intent(inout), optional :: status
    fits = .true.
    if (present(array)) fits = counts_agree(self, name, size(array, kind=i8), expected, status)
  end function

  recursive logical function counts_agree(self, name, given, expected, status)
    class(thalweg_solver), intent(in) :: self
    character(*), intent(in) :: name
    integer(i8), intent(in) :: given, expected
    integer, intent(inout), optional :: status
    character(120) :: text
    ! The library has the better message for a negative size, or for a solver that was never created.
    counts_agree = given == expected .or. expected < 0
    if (counts_agree) return
    write (text, '(2a, i0, a, i0, a)') name, ' has ', given, ' entries, but ', expected, ' are needed'
    call complain(self, trim(text), status)
  end function

  recursive integer(i8) function variables(self)
    class(thalweg_solver), intent(in) :: self
    variables = self%length(THALWEG_X)
  end function

  pure recursive function c_string(text)
    character(*), intent(in) :: text
    character(len_trim(text) + 1, c_char) :: c_string
    c_string(:len_trim(text)) = text
    c_string(len_trim(text) + 1:) = c_null_char
  end function
end module
