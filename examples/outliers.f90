! Fits a decay a exp(-k t) + b to measurements of which a few are wild, first by plain least squares and then with
! a robust loss, and prints each parameter with its standard error. It is the twin of outliers.c.
module measurements
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use thalweg
  implicit none

  type :: series
    real(dp), allocatable :: times(:), levels(:)
  end type

contains

  subroutine misfit(x, residuals, jacobian, context)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: residuals(:)
    real(dp), intent(out), optional :: jacobian(:, :)
    type(thalweg_context), intent(inout) :: context
    select type (observed => context%data)
    type is (series)
      associate (decay => exp(-x(2) * observed%times))
        residuals = x(1) * decay + x(3) - observed%levels
        if (.not. present(jacobian)) return
        jacobian(:, 1) = decay
        jacobian(:, 2) = -observed%times * x(1) * decay
        jacobian(:, 3) = 1
      end associate
    end select
  end subroutine
end module

program outliers
  use measurements
  implicit none
  integer, parameter :: points = 60
  character(*), parameter :: names(3) = ['a', 'k', 'b'], losses(2) = ['squared', 'cauchy ']
  real(dp), parameter :: truth(3) = [5.0_dp, 0.7_dp, 1.0_dp], interval = 0.125_dp, scatter = 0.05_dp
  type(thalweg_solver) :: solver
  type(series), target :: observed
  real(dp) :: x(3), errors(3)
  integer :: status, i, j

  observed%times = [(interval * i, i=0, points - 1)]
  observed%levels = truth(1) * exp(-truth(2) * observed%times) + truth(3) &
                    + [(scatter * sin(1.7_dp * i * i), i=0, points - 1)]
  observed%levels(8::10) = observed%levels(8::10) + 3

  call solver%create(3)
  call solver%set_residuals(points, misfit, derivatives=.true., data=observed)
  ! Residuals well beyond the scatter of a sound measurement count for little.
  call solver%set('loss_scale', 2 * scatter)
  do i = 1, size(losses)
    x = [1, 1, 0]
    call solver%set('loss', losses(i))
    call solver%minimize(x, status)
    if (status /= THALWEG_OK) error stop solver%message()
    call solver%get('standard_errors', errors)
    print '(2a)', 'loss = ', trim(losses(i))
    print '(2x, 2a, f6.4, a, f6.4, a, f3.1, a)', &
      (names(j), ' = ', x(j), ' +- ', errors(j), '   (truly ', truth(j), ')', j=1, 3)
  end do
  if (any(abs(x / truth - 1) > 0.03_dp)) error stop 1
end program
