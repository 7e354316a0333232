//! `fmureach init`: a first scenario for an FMU, or for two that should behave alike.

use std::path::{Path, PathBuf};

use super::output;
use super::simulate::report_failure;
use crate::base::error::InputError;
use crate::base::{Interval, words};
use crate::fmi::Causality;
use crate::probe::{Halt, Prober, Survey, Trial, is_candidate, small_range};
use crate::report::files;
use crate::report::status::Status;
use crate::run::FailedRun;
use crate::scenario::options::Options;
use crate::scenario::{Document, Model, Models, Pair, Scenario, Template, default_name, without_aliases};
use crate::simulate::system::Isolation;

/// Start values that are tried, listed, and given a range.
const TRIED: usize = 60;
const LISTED: usize = 30;
const RANGED: usize = 3;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// An .fmu archive, or a folder that one was unpacked into
    fmu: PathBuf,
    /// A second FMU, to be verified against the first, back to back
    new: Option<PathBuf>,
    /// The scenario to write; it must not exist [default: the FMU's name, or NEW_vs_OLD, with .toml, in this folder]
    #[arg(long, short, alias = "out", value_name = "FILE")]
    output_file: Option<PathBuf>,
}

/// The way from the folder of `file` to `target`, or the whole path if they have only the root in common.
fn relative(target: &Path, file: &Path) -> String {
    let (target, folder) = (
        files::resolved(target.parent().unwrap_or(target).join(".").as_path())
            .join(target.file_name().unwrap_or_default()),
        files::resolved(&file.with_file_name(".")),
    );
    let common = target.components().zip(folder.components()).take_while(|(a, b)| a == b).count();
    let path: PathBuf = if common > 1 + usize::from(cfg!(windows)) {
        folder
            .components()
            .skip(common)
            .map(|_| std::path::Component::ParentDir)
            .chain(target.components().skip(common))
            .collect()
    } else {
        target
    };
    path.to_string_lossy().trim_start_matches(r"\\?\").replace('\\', "/")
}

pub(super) fn run(arguments: &Arguments) -> Result<Status, InputError> {
    let mut model = Model::open(&arguments.fmu)?;
    model.options.may_end = true;
    let models = Models(vec![model]);
    models.check_periodic_clocks()?;
    let named = |path: &PathBuf| if path.file_name().is_some() { path.clone() } else { files::resolved(path) };
    let fmu = named(&arguments.fmu);
    let new = arguments
        .new
        .as_ref()
        .map(|path| Model::open(path).map(|model| (named(path), Models(vec![model]))))
        .transpose()?;
    let name = new.iter().map(|(path, _)| default_name(path) + "_vs_").collect::<String>() + &default_name(&fmu);
    let path = arguments.output_file.clone().unwrap_or_else(|| format!("{name}.toml").into());
    if path.symlink_metadata().is_ok() {
        return Err(InputError::about(
            &path,
            "this file exists, and is left as it is",
            "name another with `--output-file`",
        ));
    }
    let survey = output::busy(models.launching().words(), || Survey::new(&models, Vec::new()))?;
    if survey.watched.is_empty() {
        return Err(InputError::about(
            &fmu,
            "this FMU has no outputs to verify",
            "export it again with the signals of interest as outputs",
        ));
    }
    let mut candidates = models.select(is_candidate);
    // States first: they are what is usually uncertain.
    candidates.sort_by_key(|found| {
        (
            found.variable.calculated,
            [Causality::Output, Causality::Local, Causality::Input]
                .iter()
                .position(|causality| *causality == found.variable.causality)
                .unwrap_or(3),
        )
    });
    let mut candidates = without_aliases(candidates);
    candidates.truncate(match (&survey.nominal, survey.is_slow()) {
        (Err(_), _) => 0,
        (_, true) => 2 * RANGED,
        _ => TRIED,
    });
    let trials = output::busy("trying the start values", || survey.trials(&candidates));
    let with = |test: fn(&Trial) -> bool| {
        candidates.iter().zip(&trials).filter(move |(_, trial)| test(trial)).map(|(found, _)| found)
    };

    // A value gets a range only if the model runs at both of its ends, together with those before it.
    let (mut settable, mut ranged, mut traces) = (Vec::new(), Vec::new(), Vec::from_iter(survey.nominal.clone()));
    for found in with(|trial| matches!(trial, Trial::Effective)).take(LISTED) {
        let range = Some(small_range(found, survey.start(found)))
            .filter(|range| found.variable.kind.is_real() && range.is_finite() && ranged.len() < RANGED);
        let runs = |range: &Interval| {
            let at = |end: fn(&Interval) -> f64| {
                survey.run_with(
                    &ranged
                        .iter()
                        .chain([&(found, *range)])
                        .map(|(found, range)| (*found, end(range)))
                        .collect::<Vec<_>>(),
                    None,
                )
            };
            at(|range| range.lo)
                .and_then(|low| Ok([low, at(|range| range.hi)?]))
                .map(|ends| traces.extend(ends))
                .is_ok()
        };
        let range = range.filter(runs);
        ranged.extend(range.map(|range| (found, range)));
        settable.push((found.clone(), range));
    }
    let seen = |index: usize| {
        Some(Interval::around(traces.iter().flat_map(|trace| trace.variable(index)).copied()))
            .filter(|seen| !seen.is_empty())
    };
    let mut template = Template {
        obstacle: None,
        fmu: relative(&fmu, &path),
        step: survey.execution.step,
        horizon: survey.horizon(),
        ends_early: traces.iter().any(|trace| trace.remarks.ended.is_some()),
        clocks: models.select(|variable| variable.is_triggered_input()),
        is_slow: survey.is_slow(),
        settable,
        ignored: with(|trial| matches!(trial, Trial::Ignored { .. }))
            .filter(|found| found.variable.takes_start())
            .map(|found| found.port.name.clone())
            .collect(),
        inputs: without_aliases(
            models.select(|variable| variable.causality == Causality::Input && variable.kind.is_number()),
        ),
        watched: survey.watched.iter().enumerate().map(|(index, found)| (found.clone(), seen(index))).collect(),
    };
    let new = new.map(|(fmu, models)| (relative(&fmu, &path), models));
    if let Some((fmu, new)) = &new {
        let pair = Pair { old: &template, new, fmu };
        if pair.compared().is_empty() {
            let cure = "write the scenario by hand; `fmureach example back_to_back` shows how";
            return Err(InputError::new("the two FMUs have no output of the same name", cure));
        }
        pair.warnings(&models).iter().for_each(|warning| output::warn(warning));
    }
    let text = |old: &Template<'_>| new.as_ref().map_or_else(|| old.text(), |(fmu, new)| Pair { old, new, fmu }.text());
    files::write_new(&path, text(&template).as_bytes())?;
    let shown = words::shell_word(&path.to_string_lossy());
    let tried = match &survey.nominal {
        Ok(_) => output::busy("trying the scenario", || try_out(&path, survey.is_slow())),
        Err(failure) => Err(Halt::Failed(FailedRun::boxed(&survey.execution, failure.clone()))),
    };
    let obstacle = match tried {
        Ok(()) | Err(Halt::Budget | Halt::Time) => None,
        Err(Halt::Failed(failed)) => {
            Some((format!("the model failed: {}", failed.failure), Ok(report_failure(&failed.failure))))
        }
        Err(Halt::Refused(error)) => Some((error.message.clone(), Err(error))),
    };
    if let Some((obstacle, status)) = obstacle {
        template.obstacle = Some(obstacle);
        files::write(&path, |stream| stream.write_all(text(&template).as_bytes()))?;
        output::print(&format!("Wrote {shown}, but it does not run as it stands.\n"));
        return status;
    }
    output::print(&format!(
        "Wrote {shown}. Put in your own ranges and requirements, or try it as it is:\n\n  fmureach verify {shown}\n"
    ));
    if let Some(complaint) = traces.iter().find_map(|trace| trace.remarks.complaint.as_ref()) {
        output::warn(&format!(
            "the FMU logged an error in a trial run, so the answer will be unknown: {}",
            complaint.line
        ));
    }
    Ok(Status::AsExpected)
}

/// Does what `verify` will do first: reads the scenario, and probes its values unless the model `is_slow`.
fn try_out(path: &Path, is_slow: bool) -> Result<(), Halt> {
    let load = || {
        let scenario = Scenario::load(&Document::read(path)?, &|_, _| None)?;
        scenario.check_verifiable().map(|()| scenario)
    };
    let scenario = load().map_err(Halt::Refused)?;
    if !is_slow {
        let launched = scenario.launch(scenario.wiring.clone(), &Options::default()).map_err(Halt::Refused)?;
        let prober = Prober::new(&scenario, &(), usize::MAX, 0);
        prober.check_values(&prober.isolate(&launched.pool, Isolation::Reset)?.0)?;
    }
    Ok(())
}
