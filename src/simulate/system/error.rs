//! Why one model cannot go on.

use crate::base::words::number;
use crate::fmi::CallError;

#[derive(Debug, thiserror::Error)]
pub(super) enum ModelError {
    #[error(transparent)]
    Call(#[from] CallError),
    #[error("{refusal}: {error}")]
    Set { refusal: String, error: CallError },
    #[error("{0}, to a read that the standard lets an FMU refuse. Set `strict_calls = true` for this model")]
    Liberty(CallError),
    #[error(
        "{0} at a trial point of the solver, which the execution itself may never reach. A smaller `tolerance` or \
         `step` keeps such points nearer, and an FMU that answers Discard there gets a shorter step"
    )]
    Trial(CallError),
    #[error("the solver failed: {0}")]
    Solver(String),
    #[error("events follow one another without end, as in a model that chatters")]
    Chatter,
    #[error(
        "events come ever faster and pile up at one instant, as the bounces of a ball do. Let the model come to rest, or end the run sooner"
    )]
    Zeno,
    #[error("an event never settles. If connections form a loop through it, give one of them `delay = true`")]
    Restless,
    #[error("the FMU asked to end the simulation early. If its run is then over, set `may_end = true` for this model")]
    Ended,
    #[error("the FMU returned before the end of a step, though it takes only whole ones")]
    EarlyReturn,
    #[error(
        "asked to step to {} s, the FMU stood at {} s. It has an internal step: make `step` a multiple of that, and set `fixed_step = true`",
        number(*.asked), number(*.reached)
    )]
    Strayed { asked: f64, reached: f64 },
    #[error("the clock `{clock}` ticks at {} s, where the FMU's fixed step cannot stop. Make them fit each other", number(*.time))]
    TickOffGrid { clock: String, time: f64 },
    #[error("the FMU gives no interval that the clock `{0}` can tick at")]
    NoInterval(String),
    #[error(
        "with these structural parameters, the FMU and its description differ on the number of states or event indicators"
    )]
    Sizes,
}

impl ModelError {
    pub fn solver(error: impl ToString) -> Self {
        Self::Solver(error.to_string())
    }
}
