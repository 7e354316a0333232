//! The comparisons of guards, as event indicators beside those of a model in model exchange.

use super::Port;
use super::access::Access;
use crate::fmi::CallError;
use crate::requirement::Scope;
use crate::simulate::switching::Gauge;

#[derive(Default)]
pub(super) struct Watch {
    gauges: Vec<Gauge>,
    /// The variables that they read, and room for all.
    ports: Vec<(usize, Port)>,
    values: Vec<f64>,
    /// When the visit began, by the run's time and by the execution's.
    entered: f64,
    entry: f64,
}

impl Watch {
    /// `None` if they read what only the importer's own events show.
    pub fn new(gauges: &[Gauge], ports: &[(usize, Port)], entered: f64, entry: f64) -> Option<Self> {
        let is_read = |(variable, _): &&(usize, Port)| gauges.iter().any(|gauge| gauge.reads(*variable));
        let ports: Vec<_> = ports.iter().filter(is_read).cloned().collect();
        let values = vec![0.0; ports.last().map_or(0, |(variable, _)| variable + 1)];
        let is_plain = ports.iter().all(|(_, port)| port.kind.is_number() && !port.is_clocked());
        is_plain.then(|| Self { gauges: gauges.into(), ports, values, entered, entry })
    }

    pub fn indicator_count(&self) -> usize {
        self.gauges.len()
    }

    /// Each is above 0 just where its comparison holds.
    pub fn indicators(&mut self, time: f64, access: &mut Access, indicators: &mut [f64]) -> Result<(), CallError> {
        for (variable, port) in &self.ports {
            self.values[*variable] = access.read(port)?.sample();
        }
        let t = time - self.entered;
        let scope = Scope { variable: |index| self.values[index], stay: t, time: self.entry + t };
        for (gauge, indicator) in self.gauges.iter().zip(indicators) {
            let gap = gauge.gap(&scope);
            *indicator = if gauge.holds(gap) == Some(true) { gap.max(f64::MIN_POSITIVE) } else { gap.min(0.0) };
        }
        Ok(())
    }
}
