//! The agents of one command. All are launched at once, and work goes to whichever has started and is idle.

use std::collections::BTreeMap;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::lines;
use super::link::{self, Launcher, Link, News};
use super::messages::{self, Request};
use crate::base::error::InputError;
use crate::simulate::worker::Site;
use crate::simulate::worker::watch::{self, lock};

pub(super) const TICK: Duration = Duration::from_millis(25);
/// The wait after a launch that failed: while there is no agent, and while others work.
const SHORT_PAUSE: Duration = Duration::from_millis(200);
const LONG_PAUSE: Duration = Duration::from_secs(10);

pub(crate) struct Cluster {
    launcher: Launcher,
    size: usize,
    shared: Arc<(Mutex<State>, Condvar)>,
}

#[derive(Default)]
struct State {
    /// By number: those that are starting or idle.
    waiting: BTreeMap<u64, Link>,
    busy: usize,
    launches: u64,
    discarded: Vec<u64>,
    news: Vec<(u64, News)>,
    /// The agents that have ended while no lane had them, since the last answer; and what the last of them said.
    setbacks: usize,
    last_words: String,
    next_launch: Option<Instant>,
    fault: Option<InputError>,
    /// What the user should hear.
    failed_launch: Option<String>,
    has_copies: bool,
    has_served: bool,
}

/// An agent that a lane has taken.
pub(super) struct Taken {
    number: u64,
    pub link: Link,
}

impl Cluster {
    /// Nothing is launched until it is needed.
    pub fn new(launcher: Launcher, size: usize) -> Self {
        Self { launcher, size, shared: Arc::default() }
    }

    /// Waits for an agent, at best one that has this `pool`. `None` if the site's runs are no longer wanted.
    pub(super) fn take(&self, pool: u64, site: &Site) -> Result<Option<Taken>, InputError> {
        let mut state = lock(&self.shared.0);
        while !site.is_over() {
            watch::wait_if_interrupted();
            self.hear(&mut state, site);
            self.launch(&mut state);
            if let Some(fault) = &state.fault {
                return Err(fault.clone());
            }
            let idle = state.waiting.iter().filter(|(_, link)| link.has_greeted);
            let best = idle.min_by_key(|(_, link)| (!link.pools.contains(&(pool, ())), link.parcels.is_empty()));
            if let Some((number, link)) =
                best.map(|(number, _)| *number).and_then(|own| state.waiting.remove_entry(&own))
            {
                (state.busy, state.has_served) = (state.busy + 1, true);
                return Ok(Some(Taken { number, link }));
            }
            state = self.shared.1.wait_timeout(state, TICK).unwrap_or_else(PoisonError::into_inner).0;
        }
        Ok(None)
    }

    pub(super) fn give_back(&self, Taken { number, mut link }: Taken) {
        let mut state = lock(&self.shared.0);
        (state.busy, state.setbacks, state.has_copies) = (state.busy - 1, 0, state.has_copies || link.has_others());
        discard(&mut link, &state.discarded);
        state.waiting.insert(number, link);
        self.shared.1.notify_one();
    }

    /// Ends an agent that was lost. Gives its launcher's last words.
    pub(super) fn write_off(&self, taken: Taken) -> String {
        let last_words = taken.link.last_words();
        lock(&self.shared.0).busy -= 1;
        last_words
    }

    /// Lets the agents drop a scenario's FMUs.
    pub(super) fn discard(&self, parcel: u64) {
        let mut state = lock(&self.shared.0);
        state.discarded.push(parcel);
        state.waiting.values_mut().for_each(|link| discard(link, &[parcel]));
    }

    /// What has gone wrong without stopping the work.
    pub fn warnings(&self) -> Vec<String> {
        let (state, name) = (lock(&self.shared.0), self.launcher.name());
        let copies =
            format!("`{name}` starts several copies of each worker, which all do the same work; give it `--ntasks=1`");
        let failed = state.failed_launch.as_ref().map(|words| format!("`{name}` did not start some workers: {words}"));
        let is_unserved = state.launches > 0 && !state.has_served && state.fault.is_none();
        let unserved = is_unserved.then(|| format!("`{name}` had not started any worker by the time limit"));
        failed.into_iter().chain(unserved).chain(state.has_copies.then_some(copies)).collect()
    }

    fn hear(&self, state: &mut State, site: &Site) {
        for (number, news) in std::mem::take(&mut state.news) {
            match news {
                News::Greeting(other) if other != messages::greeting() => {
                    let message = format!("the launcher starts {other}, and this is {}", messages::greeting());
                    let cure =
                        format!("install this same program where the workers run, or name it in {}", link::PROGRAM);
                    state.fault = Some(InputError::new(message, cure));
                }
                News::Greeting(_) => {
                    state.waiting.get_mut(&number).into_iter().for_each(|link| link.has_greeted = true)
                }
                News::Ended => {
                    let Some(link) = state.waiting.remove(&number) else { continue };
                    let has_greeted = link.has_greeted;
                    (state.setbacks, state.last_words) = (state.setbacks + 1, link.last_words());
                    site.note_lost(usize::from(has_greeted));
                    if !has_greeted {
                        let has_any = state.busy > 0 || state.waiting.values().any(|link| link.has_greeted);
                        state.next_launch = Some(Instant::now() + if has_any { LONG_PAUSE } else { SHORT_PAUSE });
                        state.failed_launch = Some(state.last_words.clone());
                    }
                }
            }
        }
    }

    fn launch(&self, state: &mut State) {
        let name = self.launcher.name();
        if state.setbacks > 2 * self.size {
            if state.waiting.is_empty() && state.busy == 0 {
                let cure = format!(
                    "the command must run the words that follow it, and pass on standard input and output, as `srun --ntasks=1`, `ssh NODE` and `docker run --interactive IMAGE` do. If fmureach has another path there, name that in {}",
                    link::PROGRAM
                );
                state.fault =
                    Some(InputError::new(format!("`{name}` does not start a worker: {}", state.last_words), cure));
                state.failed_launch = None;
            }
            return;
        }
        while state.waiting.len() + state.busy < self.size
            && state.fault.is_none()
            && state.next_launch.is_none_or(|time| time <= Instant::now())
        {
            let (number, shared) = (state.launches, Arc::clone(&self.shared));
            state.launches += 1;
            let tell = move |news| {
                lock(&shared.0).news.push((number, news));
                shared.1.notify_one();
            };
            match Link::start(&self.launcher, tell) {
                Ok(link) => drop(state.waiting.insert(number, link)),
                Err(error) if state.waiting.len() + state.busy > 0 => {
                    (state.failed_launch, state.next_launch) =
                        (Some(error.to_string()), Some(Instant::now() + LONG_PAUSE));
                }
                Err(error) => {
                    watch::wait_if_interrupted();
                    let cure = "give `--launcher` a program on the PATH and its arguments; no shell reads it";
                    state.fault =
                        Some(InputError::new(format!("the launcher `{name}` cannot be started: {error}"), cure));
                }
            }
        }
    }
}

fn discard(link: &mut Link, done: &[u64]) {
    for parcel in link.parcels.extract_if(.., |parcel| done.contains(parcel)).collect::<Vec<_>>() {
        link.send(lines::encoded(0, &Request::Discard { parcel }));
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        let mut links = std::mem::take(&mut lock(&self.shared.0).waiting);
        links.values_mut().for_each(Link::dismiss);
    }
}
