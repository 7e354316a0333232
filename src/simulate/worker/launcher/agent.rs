//! The agent's side: keep the FMUs that are sent, and run orders in workers on this machine.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::sync::mpsc::{Sender, channel};
use std::sync::{Arc, Mutex};

use tempfile::TempDir;

use super::messages::{self, Answer, Order, PULSE, Report, Request, Work};
use super::{lines, parcel};
use crate::base::scratch;
use crate::simulate::worker::Site;
use crate::simulate::worker::crew::Crew;
use crate::simulate::worker::watch::{self, lock};
use crate::simulate::{Execution, Failure, Trace};

/// What the listener shares with the thread that works.
#[derive(Default)]
struct Latest {
    /// The number of the last order that has come.
    order: u64,
    /// The means to end the one that is being worked on.
    running: Option<Site>,
}

struct Agent {
    sender: u32,
    latest: Arc<Mutex<Latest>>,
    parcels: HashMap<u64, TempDir>,
    /// Each with its parcel, unless that has been discarded.
    pools: Vec<(u64, Option<(u64, Crew)>)>,
}

fn tell(sender: u32, message: &impl serde::Serialize) {
    let mut output = io::stdout().lock();
    if output.write_all(&lines::encoded(sender, message)).and_then(|()| output.flush()).is_err() {
        leave();
    }
}

/// Ends the agent and its workers.
fn leave() -> ! {
    watch::end_all();
    scratch::remove();
    std::process::exit(0)
}

/// Serves the program until its requests end.
pub(crate) fn serve() -> ! {
    let _ = ctrlc::set_handler(|| leave());
    let sender = RandomState::new().hash_one(std::process::id()) as u32;
    let mut agent = Agent { sender, latest: Arc::default(), parcels: HashMap::new(), pools: Vec::new() };
    tell(sender, &messages::greeting());
    let ((forward, requests), latest) = (channel(), Arc::clone(&agent.latest));
    std::thread::spawn(move || listen(&forward, &latest));
    std::thread::spawn(move || {
        loop {
            std::thread::sleep(PULSE);
            tell(sender, &Report::Alive);
        }
    });
    for request in requests {
        if let Err(error) = agent.follow(request) {
            tell(sender, &Report::Unable(format!("it cannot keep the FMUs in its temporary folder: {error}")));
        }
    }
    leave()
}

fn listen(forward: &Sender<Request>, latest: &Mutex<Latest>) {
    let mut reader = lines::Reader::new(io::stdin().lock());
    while let Ok(request) = reader.next() {
        if let Request::Order(order) = &request {
            let mut latest = lock(latest);
            latest.order = order.number;
            latest.running.iter().for_each(Site::call_off);
        }
        let _ = forward.send(request);
    }
    leave()
}

impl Agent {
    fn follow(&mut self, request: Request) -> io::Result<()> {
        match request {
            Request::Entry { parcel, path, content, is_executable } => {
                let folder = match self.parcels.entry(parcel) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(new) => new.insert(scratch::folder("fmus-")?),
                };
                return parcel::unpack(&folder.path().join(path), content.as_deref(), is_executable);
            }
            Request::Discard { parcel } => {
                self.pools.iter_mut().for_each(|(_, pool)| drop(pool.take_if(|(own, _)| *own == parcel)));
                self.parcels.remove(&parcel);
            }
            Request::Order(order) => self.work(*order),
        }
        Ok(())
    }

    fn work(&mut self, Order { number, pool, setup, work }: Order) {
        let new = setup.map(|(parcel, system, timeout)| {
            let folder = self.parcels.get(&parcel)?.path();
            Some((parcel, Crew::new(system.with_paths(|path| folder.join(path)), Site::new(timeout), Arc::default())))
        });
        if matches!(work, Work::Nothing) {
            return;
        }
        messages::use_pool(&mut self.pools, pool, new);
        let Some((_, Some((_, crew)))) = self.pools.last_mut() else { return };
        {
            let mut latest = lock(&self.latest);
            if latest.order != number {
                return;
            }
            latest.running = Some(crew.site.clone());
        }
        let (sender, latest, mut index) = (self.sender, &self.latest, 0);
        let mut answer = |answer: Answer, is_last: bool| {
            // Once the last answer is out, the next order may come at any time, and must not end this pool's workers.
            lock(latest).running.take_if(|_| is_last);
            tell(sender, &Report::Answer { order: number, index, lost: crew.site.take_lost(), answer });
            index += 1;
        };
        let mut hand_over = |result: Result<Trace, Failure>, rest: &mut std::slice::Iter<'_, Execution>| {
            let (execution, has_failed) = (rest.next(), result.is_err());
            let failed = |failure: Failure| {
                Answer::Failed(failure.clone(), failure.taken, execution.and_then(|own| crew.failures.take(own)))
            };
            answer(result.map_or_else(failed, |trace| Answer::Trace(trace.packed())), has_failed || rest.len() == 0);
            if has_failed { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        match &work {
            Work::Fresh(execution) => {
                crew.run_fresh(execution, &mut |result| hand_over(result, &mut std::slice::from_ref(execution).iter()));
            }
            Work::Each(executions) => {
                let mut rest = executions.iter();
                let _ = crew.run_all(executions, &mut |result| hand_over(result, &mut rest));
            }
            Work::Load | Work::Nothing => answer(Answer::Loaded(crew.warm_up()), true),
        }
        if crew.site.is_over() {
            *crew = Crew::new(crew.system.clone(), Site::new(crew.site.timeout), Arc::default());
        }
    }
}
