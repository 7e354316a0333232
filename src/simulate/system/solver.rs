//! diffsol's two solvers behind one small interface.

use std::rc::Rc;

use diffsol::{
    Bdf, Closure, ConstantClosure, DiffsolError, ExplicitRk, NalgebraLU, NalgebraMat, NalgebraVec, OdeBuilder,
    OdeSolverEquations, OdeSolverMethod, OdeSolverProblem, UnitCallable,
};

/// The right-hand side of `x' = f(t, x)`.
pub(super) trait Equations {
    fn derivatives(&self, time: f64, states: &[f64], derivatives: &mut [f64]);

    /// The Jacobian times `direction`.
    fn along(&self, time: f64, states: &[f64], direction: &[f64], product: &mut [f64]);
}

type Matrix = NalgebraMat<f64>;
type Rhs = Box<dyn Fn(&[f64], &[f64], f64, &mut [f64])>;
type Product = Box<dyn Fn(&[f64], &[f64], f64, &[f64], &mut [f64])>;
type Start = Box<dyn Fn(&[f64], f64, &mut [f64])>;
type Unused = UnitCallable<Matrix>;
type Ode = OdeSolverEquations<
    Matrix,
    Closure<Matrix, Rhs, Product>,
    ConstantClosure<Matrix, Start>,
    Unused,
    Unused,
    Unused,
    Unused,
>;

enum Method<'a> {
    Explicit(Box<ExplicitRk<'a, Ode>>),
    Stiff(Box<Bdf<'a, Ode, NalgebraLU<f64>>>),
}

self_cell::self_cell!(
    /// A solver, with the problem that it borrows.
    struct Running {
        owner: OdeSolverProblem<Ode>,
        #[not_covariant]
        dependent: Method,
    }
);

macro_rules! either {
    ($method:expr, $solver:ident => $body:expr) => {
        match $method {
            Method::Explicit($solver) => $body,
            Method::Stiff($solver) => $body,
        }
    };
}

/// An integration from one event to the next.
pub(super) struct Integration {
    running: Running,
    stop: f64,
    time: f64,
    /// Room for interpolated states.
    between: Option<NalgebraVec<f64>>,
}

impl Integration {
    /// `nominals` scale the tolerance of states near zero. The explicit solver needs no history, and so tries
    /// the `stride` from before the event if there is one.
    pub fn start(
        equations: Rc<dyn Equations>,
        is_stiff: bool,
        time: f64,
        states: &[f64],
        tolerance: f64,
        nominals: &[f64],
        stride: f64,
    ) -> Result<Self, DiffsolError> {
        let (same, first) = (Rc::clone(&equations), states.to_vec());
        let rhs: Rhs = Box::new(move |x, _, t, dx| equations.derivatives(t, x, dx));
        let product: Product = Box::new(move |x, _, t, direction, product| same.along(t, x, direction, product));
        let start: Start = Box::new(move |_, _, x| x.copy_from_slice(&first));
        let builder = OdeBuilder::<Matrix>::new()
            .t0(time)
            .rtol(tolerance)
            .atol(nominals.iter().map(|nominal| 0.01 * tolerance * nominal));
        let mut problem = builder.rhs_implicit(rhs, product).init(start, states.len()).build()?;
        // diffsol counts the steps of the whole integration, which has one for each sample. The time limit ends a run that stalls.
        problem.ode_options.max_number_timesteps = usize::MAX;
        let running = Running::try_new(problem, |problem| {
            Ok::<_, DiffsolError>(if is_stiff {
                Method::Stiff(Box::new(problem.bdf()?))
            } else {
                let mut solver = problem.tsit45()?;
                *solver.state_mut().h = if stride > 0.0 { stride } else { solver.state().h };
                Method::Explicit(Box::new(solver))
            })
        })?;
        Ok(Self { running, stop: f64::NAN, time, between: None })
    }

    /// Takes one step, no further than `stop`. Gives the time reached, and the states there.
    pub fn step(&mut self, stop: f64, states: &mut [f64]) -> Result<f64, DiffsolError> {
        let is_new = std::mem::replace(&mut self.stop, stop) != stop;
        self.time = self.running.with_dependent_mut(|_, method| {
            either!(method, solver => {
                if is_new {
                    solver.set_stop_time(stop)?;
                }
                let has_arrived = matches!(solver.step()?, diffsol::OdeSolverStopReason::TstopReached);
                states.copy_from_slice(solver.state().y.batch_as_slice(0));
                Ok::<_, DiffsolError>(if has_arrived { stop } else { solver.state().t })
            })
        })?;
        Ok(self.time)
    }

    pub fn time(&self) -> f64 {
        self.time
    }

    pub fn stride(&self) -> f64 {
        self.running.with_dependent(|_, method| either!(method, solver => solver.state().h))
    }

    /// The states at a time within the last step.
    pub fn states_at(&mut self, time: f64, states: &mut [f64]) -> Result<(), DiffsolError> {
        self.running.with_dependent(|_, method| {
            either!(method, solver => {
                let end = solver.state().y;
                if time >= solver.state().t {
                    states.copy_from_slice(end.batch_as_slice(0));
                } else {
                    let between = self.between.get_or_insert_with(|| end.clone());
                    solver.interpolate_inplace(time, between)?;
                    states.copy_from_slice(between.batch_as_slice(0));
                }
            });
            Ok(())
        })
    }
}
