! Part of thalweg77.f90: what a handle stands for, and the callbacks that call EXTERNAL subroutines.
module thalweg77_callbacks
  use, intrinsic :: iso_c_binding
  use thalweg_callbacks
  use thalweg_solvers
  implicit none

  type :: routine
    procedure(), pointer, nopass :: run => null()
    logical :: differentiates = .false.
    ! The length of its Jacobian, if it has one.
    integer(i8) :: entries = 0
  end type

  type :: holder
    integer(i8) :: handle = 0
    type(thalweg_solver) :: solver
    type(routine) :: routines(reduction_slot)
  end type

  ! Stands for the handle 0. Its solver is never created, so the library refuses every call.
  type(holder), target, save, private :: no_holder

contains

  recursive function holder_of(handle) result(s)
    integer(i8), intent(in) :: handle
    type(holder), pointer :: s
    s => no_holder
    if (handle /= 0) call c_f_pointer(transfer(handle, c_null_ptr), s)
  end function

  recursive logical function is_none(fcn)
    external :: fcn, thw_none
    procedure(), pointer :: given
    given => fcn
    is_none = associated(given, thw_none)
  end function

  ! Takes up `fcn` unless the call that set it was refused.
  recursive subroutine keep(s, slot, fcn, info, derivatives)
    type(holder), intent(inout) :: s
    integer, intent(in) :: slot, info
    external :: fcn
    integer, intent(in), optional :: derivatives
    if (info /= THALWEG_OK) return
    s%routines(slot)%run => fcn
    if (present(derivatives)) s%routines(slot)%differentiates = derivatives /= THALWEG_VALUES_ONLY
  end subroutine

  ! A callback on another thread may not ask for these lengths.
  recursive subroutine prepare(s)
    type(holder), intent(inout) :: s
    s%routines(objective_slot)%entries = s%solver%length(THALWEG_RESIDUAL_JACOBIAN)
    s%routines(constraints_slot)%entries = s%solver%length(THALWEG_CONSTRAINT_JACOBIAN)
  end subroutine

  recursive type(routine) function routine_in(context, slot)
    type(thalweg_context), intent(in) :: context
    integer, intent(in) :: slot
    select type (s => context%data)
    type is (holder)
      routine_in = s%routines(slot)
    end select
  end function

  ! Old code often fills its derivatives whether or not they are wanted, so there is always room for them.
  recursive subroutine objective77(x, f, gradient, context)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: f
    real(dp), intent(out), optional :: gradient(:)
    type(thalweg_context), intent(inout) :: context
    type(routine) :: fcn
    real(dp), allocatable :: unwanted(:)
    fcn = routine_in(context, objective_slot)
    if (present(gradient)) then
      call fcn%run(size(x), x, f, gradient, .true., context%outcome)
    else
      allocate (unwanted(size(x)))
      call fcn%run(size(x), x, f, unwanted, .false., context%outcome)
    end if
  end subroutine

  recursive subroutine vector77(fcn, x, values, jacobian, outcome)
    type(routine), intent(in) :: fcn
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: values(:)
    real(dp), intent(out), optional :: jacobian(:, :)
    integer, intent(inout) :: outcome
    real(dp), allocatable :: unwanted(:)
    if (present(jacobian)) then
      call fcn%run(size(x), x, size(values), values, jacobian, .true., outcome)
    else
      allocate (unwanted(merge(fcn%entries, 0_i8, fcn%differentiates)))
      call fcn%run(size(x), x, size(values), values, unwanted, .false., outcome)
    end if
  end subroutine

  recursive subroutine residuals77(x, values, jacobian, context)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: values(:)
    real(dp), intent(out), optional :: jacobian(:, :)
    type(thalweg_context), intent(inout) :: context
    call vector77(routine_in(context, objective_slot), x, values, jacobian, context%outcome)
  end subroutine

  recursive subroutine constraints77(x, values, jacobian, context)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: values(:)
    real(dp), intent(out), optional :: jacobian(:, :)
    type(thalweg_context), intent(inout) :: context
    call vector77(routine_in(context, constraints_slot), x, values, jacobian, context%outcome)
  end subroutine

  recursive subroutine hessian77(x, weight, multipliers, hessian, context)
    real(dp), intent(in) :: x(:), weight, multipliers(:)
    real(dp), intent(out) :: hessian(:, :)
    type(thalweg_context), intent(inout) :: context
    type(routine) :: fcn
    fcn = routine_in(context, hessian_slot)
    call fcn%run(size(x), x, weight, size(multipliers), multipliers, hessian, context%outcome)
  end subroutine

  recursive subroutine product77(x, weight, multipliers, vector, product, context)
    real(dp), intent(in) :: x(:), weight, multipliers(:), vector(:)
    real(dp), intent(out) :: product(:)
    type(thalweg_context), intent(inout) :: context
    type(routine) :: fcn
    fcn = routine_in(context, product_slot)
    call fcn%run(size(x), x, weight, size(multipliers), multipliers, vector, product, context%outcome)
  end subroutine

  recursive subroutine preconditioner77(x, vector, result, context)
    real(dp), intent(in) :: x(:), vector(:)
    real(dp), intent(out) :: result(:)
    type(thalweg_context), intent(inout) :: context
    type(routine) :: fcn
    fcn = routine_in(context, preconditioner_slot)
    call fcn%run(size(x), x, vector, result, context%outcome)
  end subroutine

  recursive subroutine logger77(line, context)
    character(*), intent(in) :: line
    type(thalweg_context), intent(inout) :: context
    type(routine) :: fcn
    fcn = routine_in(context, logger_slot)
    call fcn%run(line)
  end subroutine

  recursive subroutine reduction77(values, operation, context)
    real(dp), intent(inout) :: values(:)
    integer, intent(in) :: operation
    type(thalweg_context), intent(inout) :: context
    type(routine) :: fcn
    fcn = routine_in(context, reduction_slot)
    call fcn%run(values, size(values), operation, context%outcome)
  end subroutine

  recursive subroutine monitor77(solver, context)
    type(thalweg_solver), intent(in) :: solver
    type(thalweg_context), intent(inout) :: context
    select type (s => context%data)
    type is (holder)
      if (c_associated(solver%handle())) call s%routines(monitor_slot)%run(s%handle, context%outcome)
    end select
  end subroutine
end module
