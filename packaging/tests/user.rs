//! The README's problem, from a crate that depends on Thalweg by a git URL.

fn main() -> Result<(), thalweg::Error> {
    let mut solver = thalweg::Solver::new(2)?;
    solver.set_objective(|x| (1.0 - x[0]).powi(2) + 100.0 * (x[1] - x[0] * x[0]).powi(2))?;
    println!("{:?}", solver.minimize(&[-1.2, 1.0])?.x());
    Ok(())
}
