! Designs the lightest coil spring that carries a load: Arora's tension and compression spring, as in design.c.
! The multipliers then say what each requirement costs.
module spring
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use thalweg
  implicit none
contains

  subroutine weight(x, f, gradient, context)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: f
    real(dp), intent(out), optional :: gradient(:)
    type(thalweg_context), intent(inout) :: context
    associate (wire => x(1), coil => x(2), turns => x(3))
      f = (turns + 2) * coil * wire**2
    end associate
  end subroutine

  ! Deflection, shear stress and surge frequency, each as a share of its limit.
  subroutine performance(x, values, jacobian, context)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: values(:)
    real(dp), intent(out), optional :: jacobian(:, :)
    type(thalweg_context), intent(inout) :: context
    associate (wire => x(1), coil => x(2), turns => x(3))
      if (coil <= wire) then
        context%outcome = THALWEG_CANNOT_EVALUATE
        return
      end if
      values(1) = coil**3 * turns / (71785 * wire**4)
      values(2) = coil * (4 * coil - wire) / (12566 * wire**3 * (coil - wire)) + 1 / (5108 * wire**2)
      values(3) = 140.45_dp * wire / (coil**2 * turns)
    end associate
  end subroutine
end module

program design
  use spring
  implicit none
  character(*), parameter :: names(3) = [character(16) :: 'deflection', 'shear stress', 'surge frequency']
  real(dp), parameter :: none = huge(1.0_dp), outer_diameter(1, 3) = reshape([1, 1, 0], [1, 3]), room = 1.5_dp
  type(thalweg_solver) :: solver
  real(dp) :: x(3) = [0.1_dp, 0.5_dp, 10.0_dp], lightest, values(3), multipliers(3)
  integer :: status, i

  call solver%create(3)
  call solver%set_objective(weight)
  call solver%set_bounds([0.05_dp, 0.25_dp, 2.0_dp], [2.0_dp, 1.3_dp, 15.0_dp])
  call solver%set_constraints(3, performance, lower=[1.0_dp, -none, 1.0_dp], upper=[none, 1.0_dp, none])
  call solver%set_linear_constraints(outer_diameter, upper=[room])
  call solver%set('method', 'sqp')

  call solver%minimize(x, status)
  print '(a)', solver%message()
  if (status /= THALWEG_OK) error stop 1

  call solver%get('objective', lightest)
  call solver%get('constraints', values)
  call solver%get('multipliers', multipliers)
  print '(a, f7.5, a, f7.5, a, f6.3, a, f9.7)', 'wire ', x(1), ', coil ', x(2), ', ', x(3), ' turns: weight ', lightest
  do i = 1, 3
    print '(2a, f5.3, a, f4.2, a)', names(i), ' at ', values(i), ' of its limit; easing that by 1% saves ', &
      abs(multipliers(i)) / lightest, '%'
  end do
  if (abs(lightest - 0.0126652_dp) > 1e-7_dp) error stop 1
end program
