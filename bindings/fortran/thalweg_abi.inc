! Generated from thalweg.h by `make declarations`. Do not edit.
module thalweg_abi
  use, intrinsic :: iso_c_binding
  implicit none
  interface
    function abi_read_journal(solver, path, records, n, residuals, constraints) bind(C, name='thalweg_read_journal')
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: path(*)
      integer(c_int64_t), intent(inout) :: records
      integer(c_int64_t), intent(inout) :: n
      integer(c_int64_t), intent(inout) :: residuals
      integer(c_int64_t), intent(inout) :: constraints
      integer(c_int) :: abi_read_journal
    end function
    function abi_journal_record(solver, index, quantity, count, values) bind(C, name='thalweg_journal_record')
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: index
      integer(c_int), value :: quantity
      integer(c_int64_t), value :: count
      real(c_double), intent(inout) :: values(*)
      integer(c_int) :: abi_journal_record
    end function
    function abi_version() bind(C, name='thalweg_version')
      import
      type(c_ptr) :: abi_version
    end function
    function abi_create(n) bind(C, name='thalweg_create')
      import
      integer(c_int64_t), value :: n
      type(c_ptr) :: abi_create
    end function
    subroutine abi_destroy(solver) bind(C, name='thalweg_destroy')
      import
      type(c_ptr), value :: solver
    end subroutine
    function abi_status_name(status) bind(C, name='thalweg_status_name')
      import
      integer(c_int), value :: status
      type(c_ptr) :: abi_status_name
    end function
    function abi_message(solver) bind(C, name='thalweg_message')
      import
      type(c_ptr), value :: solver
      type(c_ptr) :: abi_message
    end function
    function abi_set_int(solver, name, value) bind(C, name='thalweg_set_int')
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int64_t), value :: value
      integer(c_int) :: abi_set_int
    end function
    function abi_set_real(solver, name, value) bind(C, name='thalweg_set_real')
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), value :: value
      integer(c_int) :: abi_set_real
    end function
    function abi_set_string(solver, name, value) bind(C, name='thalweg_set_string')
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
      character(kind=c_char), intent(in) :: value(*)
      integer(c_int) :: abi_set_string
    end function
    function abi_set_array(solver, name, count, values) bind(C, name='thalweg_set_array')
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int64_t), value :: count
      real(c_double), intent(in), optional :: values(*)
      integer(c_int) :: abi_set_array
    end function
    function abi_get_int(solver, name, value) bind(C, name='thalweg_get_int')
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int64_t), intent(inout) :: value
      integer(c_int) :: abi_get_int
    end function
    function abi_get_real(solver, name, value) bind(C, name='thalweg_get_real')
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), intent(inout) :: value
      integer(c_int) :: abi_get_real
    end function
    function abi_get_string(solver, name, value) bind(C, name='thalweg_get_string')
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
      type(c_ptr), intent(inout) :: value
      integer(c_int) :: abi_get_string
    end function
    function abi_get_array(solver, name, count, values) bind(C, name='thalweg_get_array')
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int64_t), value :: count
      real(c_double), intent(inout) :: values(*)
      integer(c_int) :: abi_get_array
    end function
    function abi_set_objective(solver, function, derivatives, user) bind(C, name='thalweg_set_objective')
      import
      type(c_ptr), value :: solver
      type(c_funptr), value :: function
      integer(c_int), value :: derivatives
      type(c_ptr), value :: user
      integer(c_int) :: abi_set_objective
    end function
    function abi_set_residuals(solver, m, function, derivatives, user) bind(C, name='thalweg_set_residuals')
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: m
      type(c_funptr), value :: function
      integer(c_int), value :: derivatives
      type(c_ptr), value :: user
      integer(c_int) :: abi_set_residuals
    end function
    function abi_set_quadratic(solver, constant, linear, count, rows, columns, values &
        ) bind(C, name='thalweg_set_quadratic')
      import
      type(c_ptr), value :: solver
      real(c_double), value :: constant
      real(c_double), intent(in), optional :: linear(*)
      integer(c_int64_t), value :: count
      integer(c_int64_t), intent(in), optional :: rows(*)
      integer(c_int64_t), intent(in), optional :: columns(*)
      real(c_double), intent(in), optional :: values(*)
      integer(c_int) :: abi_set_quadratic
    end function
    function abi_set_bounds(solver, lower, upper) bind(C, name='thalweg_set_bounds')
      import
      type(c_ptr), value :: solver
      real(c_double), intent(in), optional :: lower(*)
      real(c_double), intent(in), optional :: upper(*)
      integer(c_int) :: abi_set_bounds
    end function
    function abi_set_constraints(solver, m, function, derivatives, lower, upper, user &
        ) bind(C, name='thalweg_set_constraints')
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: m
      type(c_funptr), value :: function
      integer(c_int), value :: derivatives
      real(c_double), intent(in), optional :: lower(*)
      real(c_double), intent(in), optional :: upper(*)
      type(c_ptr), value :: user
      integer(c_int) :: abi_set_constraints
    end function
    function abi_set_linear_constraints(solver, m, count, rows, columns, values, lower, upper &
        ) bind(C, name='thalweg_set_linear_constraints')
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: m
      integer(c_int64_t), value :: count
      integer(c_int64_t), intent(in), optional :: rows(*)
      integer(c_int64_t), intent(in), optional :: columns(*)
      real(c_double), intent(in), optional :: values(*)
      real(c_double), intent(in), optional :: lower(*)
      real(c_double), intent(in), optional :: upper(*)
      integer(c_int) :: abi_set_linear_constraints
    end function
    function abi_set_hessian(solver, function, user) bind(C, name='thalweg_set_hessian')
      import
      type(c_ptr), value :: solver
      type(c_funptr), value :: function
      type(c_ptr), value :: user
      integer(c_int) :: abi_set_hessian
    end function
    function abi_set_hessian_product(solver, function, user) bind(C, name='thalweg_set_hessian_product')
      import
      type(c_ptr), value :: solver
      type(c_funptr), value :: function
      type(c_ptr), value :: user
      integer(c_int) :: abi_set_hessian_product
    end function
    function abi_set_preconditioner(solver, function, user) bind(C, name='thalweg_set_preconditioner')
      import
      type(c_ptr), value :: solver
      type(c_funptr), value :: function
      type(c_ptr), value :: user
      integer(c_int) :: abi_set_preconditioner
    end function
    function abi_set_sparsity(solver, quantity, count, rows, columns) bind(C, name='thalweg_set_sparsity')
      import
      type(c_ptr), value :: solver
      integer(c_int), value :: quantity
      integer(c_int64_t), value :: count
      integer(c_int64_t), intent(in), optional :: rows(*)
      integer(c_int64_t), intent(in), optional :: columns(*)
      integer(c_int) :: abi_set_sparsity
    end function
    function abi_set_monitor(solver, function, user) bind(C, name='thalweg_set_monitor')
      import
      type(c_ptr), value :: solver
      type(c_funptr), value :: function
      type(c_ptr), value :: user
      integer(c_int) :: abi_set_monitor
    end function
    function abi_set_logger(solver, function, user) bind(C, name='thalweg_set_logger')
      import
      type(c_ptr), value :: solver
      type(c_funptr), value :: function
      type(c_ptr), value :: user
      integer(c_int) :: abi_set_logger
    end function
    function abi_set_reduction(solver, function, user) bind(C, name='thalweg_set_reduction')
      import
      type(c_ptr), value :: solver
      type(c_funptr), value :: function
      type(c_ptr), value :: user
      integer(c_int) :: abi_set_reduction
    end function
    function abi_minimize(solver, x) bind(C, name='thalweg_minimize')
      import
      type(c_ptr), value :: solver
      real(c_double), intent(inout) :: x(*)
      integer(c_int) :: abi_minimize
    end function
    subroutine abi_stop(solver) bind(C, name='thalweg_stop')
      import
      type(c_ptr), value :: solver
    end subroutine
    function abi_start(solver, x) bind(C, name='thalweg_start')
      import
      type(c_ptr), value :: solver
      real(c_double), intent(in), optional :: x(*)
      integer(c_int) :: abi_start
    end function
    function abi_ask(solver, ticket) bind(C, name='thalweg_ask')
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), intent(inout) :: ticket
      integer(c_int) :: abi_ask
    end function
    function abi_input(solver, ticket, quantity) bind(C, name='thalweg_input')
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: ticket
      integer(c_int), value :: quantity
      type(c_ptr) :: abi_input
    end function
    function abi_output(solver, ticket, quantity) bind(C, name='thalweg_output')
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: ticket
      integer(c_int), value :: quantity
      type(c_ptr) :: abi_output
    end function
    function abi_length(solver, quantity) bind(C, name='thalweg_length')
      import
      type(c_ptr), value :: solver
      integer(c_int), value :: quantity
      integer(c_int64_t) :: abi_length
    end function
    function abi_tell(solver, ticket, outcome) bind(C, name='thalweg_tell')
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: ticket
      integer(c_int), value :: outcome
      integer(c_int) :: abi_tell
    end function
  end interface
end module
