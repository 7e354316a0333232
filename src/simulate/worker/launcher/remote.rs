//! One scenario's runs on a cluster. Those of an agent that is lost go to another.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::RecvTimeoutError;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::cluster::{Cluster, TICK};
use super::link::Link;
use super::messages::{self, Answer, Order, Report, Request, Work};
use super::{lines, parcel};
use crate::base::error::InputError;
use crate::simulate::worker::Site;
use crate::simulate::worker::crew::{Crew, Receive};
use crate::simulate::worker::protocol::LoadError;
use crate::simulate::{Execution, Failure, Trace};

/// An agent that says nothing for so long is lost.
const SILENCE: Duration = Duration::from_secs(30);
/// After so many are lost in one run, no other would fare better.
const MOST_LOSSES: usize = 5;

/// A number for a parcel, a pool or an order.
pub(crate) fn new_number() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

pub(crate) struct Remote {
    cluster: Arc<Cluster>,
    folders: Vec<PathBuf>,
    parcel: (u64, Arc<[u8]>),
    /// Why nothing more can be run. From then on every run fails, and the outcome means nothing.
    fault: OnceLock<InputError>,
}

/// How an order ends.
enum End {
    Done,
    /// The rest of it is not wanted.
    Dropped,
    Lost,
}

/// A pool's number, and the crew whose work the agents do.
type Client<'c> = (u64, &'c Crew);

impl Remote {
    /// The scenario's FMUs are unpacked in `folders`.
    pub fn new(cluster: Arc<Cluster>, folders: Vec<PathBuf>) -> std::io::Result<Self> {
        let number = new_number();
        Ok(Self {
            parcel: (number, parcel::packed(number, &folders)?.into()),
            cluster,
            folders,
            fault: OnceLock::new(),
        })
    }

    pub fn fault(&self) -> Option<InputError> {
        self.fault.get().cloned()
    }

    pub(in crate::simulate::worker) fn warm_up(&self, client: Client<'_>) -> Result<(), LoadError> {
        let mut loaded = Err(LoadError::Failed(Site::ended()));
        self.order(client, &|_| Work::Load, &mut |answer| {
            if let Answer::Loaded(own) = answer {
                loaded = own;
            }
            Some(End::Done)
        });
        loaded
    }

    pub(in crate::simulate::worker) fn run(
        &self,
        client: Client<'_>,
        (mut executions, is_fresh): (&[Execution], bool),
        receive: &mut Receive<'_>,
    ) {
        let mut flow = ControlFlow::Continue(());
        while !executions.is_empty() && flow.is_continue() {
            let (all, mut done) = (executions, 0);
            let work =
                |from: usize| if is_fresh { Work::Fresh(all[from].clone()) } else { Work::Each(all[from..].into()) };
            let is_answered = self.order(client, &work, &mut |answer| {
                let result = match answer {
                    Answer::Trace(bytes) => Trace::unpacked(&bytes),
                    Answer::Failed(failure, taken, past) => {
                        past.into_iter().for_each(|past| client.1.failures.note(&all[done], past));
                        (flow, done) = (receive(Err(failure.after(taken))), done + 1);
                        return Some(End::Done);
                    }
                    Answer::Loaded(_) => None,
                };
                let Some(trace) = result else { return Some(End::Lost) };
                (flow, done) = (receive(Ok(trace)), done + 1);
                if done == all.len() { Some(End::Done) } else { flow.is_break().then_some(End::Dropped) }
            });
            if !is_answered {
                let failure = self.fault.get().map_or_else(Site::ended, |fault| Failure::new(&fault.message));
                (flow, done) = (receive(Err(failure)), done + 1);
            }
            executions = &all[done..];
        }
    }

    /// Has agents do the `work` from some answer on, until `take` ends it. False if that could not be done.
    fn order(
        &self,
        client: Client<'_>,
        work: &dyn Fn(usize) -> Work,
        take: &mut dyn FnMut(Answer) -> Option<End>,
    ) -> bool {
        let (site, mut answers, mut losses) = (&client.1.site, 0, 0);
        while self.fault.get().is_none() {
            let mut taken = match self.cluster.take(client.0, site) {
                Ok(Some(taken)) => taken,
                Ok(None) => return false,
                Err(fault) => {
                    let _ = self.fault.set(fault);
                    return false;
                }
            };
            let (number, before) = (self.send(&mut taken.link, client, work(answers)), answers);
            let end = self.await_answers(&taken.link, number, site, &mut |answer| {
                let end = take(answer);
                answers += usize::from(!matches!(end, Some(End::Lost)));
                end
            });
            if !matches!(end, Some(End::Lost)) {
                if !matches!(end, Some(End::Done)) {
                    let stop = Order { number: new_number(), pool: 0, setup: None, work: Work::Nothing };
                    taken.link.send(lines::encoded(0, &Request::Order(Box::new(stop))));
                }
                self.cluster.give_back(taken);
                return end.is_some();
            }
            let last_words = self.cluster.write_off(taken);
            site.note_lost(1);
            losses = if answers > before { 1 } else { losses + 1 };
            if losses == MOST_LOSSES {
                let message = format!("{MOST_LOSSES} workers in a row were lost in the same run: {last_words}");
                let cure = "give the launcher's jobs more time and memory. Stored runs are kept, and the same command goes on from them";
                let _ = self.fault.set(InputError::new(message, cure));
            }
        }
        false
    }

    /// Gives the order's number.
    fn send(&self, link: &mut Link, (pool, crew): Client<'_>, work: Work) -> u64 {
        let (parcel, text) = &self.parcel;
        if !link.parcels.contains(parcel) {
            link.parcels.push(*parcel);
            link.send(Arc::clone(text));
        }
        let setup = (!link.pools.contains(&(pool, ())))
            .then(|| (*parcel, parcel::relative(&crew.system, &self.folders), crew.site.timeout));
        messages::use_pool(&mut link.pools, pool, Some(()));
        let number = new_number();
        link.send(lines::encoded(0, &Request::Order(Box::new(Order { number, pool, setup, work }))));
        number
    }

    /// `None` if the site's runs are no longer wanted, or there is a fault.
    fn await_answers(
        &self,
        link: &Link,
        number: u64,
        site: &Site,
        take: &mut dyn FnMut(Answer) -> Option<End>,
    ) -> Option<End> {
        // Ticks are counted, so a suspended program does not lose its agents on waking.
        let (mut expected, mut silence) = (0, Duration::ZERO);
        while !site.is_over() {
            let report = link.reports.recv_timeout(TICK);
            silence = if report.is_ok() { Duration::ZERO } else { silence + TICK };
            match report {
                Ok(Report::Answer { order, index, lost, answer }) if order == number => {
                    site.note_lost(lost);
                    let end = if index == expected { take(answer) } else { Some(End::Lost) };
                    expected += 1;
                    if end.is_some() {
                        return end;
                    }
                }
                Ok(Report::Unable(reason)) => {
                    let cure = "give the workers a TMPDIR with room for them";
                    let _ = self.fault.set(InputError::new(format!("a worker has started, but {reason}"), cure));
                    return None;
                }
                Ok(_) => {}
                Err(RecvTimeoutError::Timeout) if silence < SILENCE => {}
                Err(_) => return Some(End::Lost),
            }
        }
        None
    }
}

impl Drop for Remote {
    fn drop(&mut self) {
        self.cluster.discard(self.parcel.0);
    }
}
