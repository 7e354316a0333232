//! The `fmi` crate, an importer that shares no code with ours, runs the packed examples to the same values.

use fmi::traits::FmiImport;

use crate::support::{Desk, REPOSITORY};

const STEP: f64 = 0.05;
const STEPS: u32 = 40;

/// The samples of the variable with this value reference.
fn by_fmi2(path: &std::path::Path, reference: u32) -> Vec<f64> {
    use fmi::fmi2::instance::{CoSimulation, Common};
    let import: fmi::fmi2::import::Fmi2Import = fmi::import::from_path(path).unwrap();
    let mut model = import.instantiate_cs("other", false, false).unwrap();
    model.setup_experiment(None, 0.0, None).unwrap();
    model.enter_initialization_mode().unwrap();
    model.exit_initialization_mode().unwrap();
    let sample = |k: u32| {
        let mut value = [0.0];
        model.get_real(&[reference], &mut value).unwrap();
        model.do_step(f64::from(k) * STEP, STEP, true).unwrap();
        value[0]
    };
    (0..=STEPS).map(sample).collect()
}

fn by_fmi3(path: &std::path::Path, reference: u32) -> Vec<f64> {
    use fmi::fmi3::{CoSimulation, Common, Fmi3Model, GetSet};
    let import: fmi::fmi3::import::Fmi3Import = fmi::import::from_path(path).unwrap();
    let mut model = import.instantiate_cs("other", false, false, false, false, &[]).unwrap();
    model.enter_initialization_mode(None, 0.0, None).unwrap();
    model.exit_initialization_mode().unwrap();
    let sample = |k: u32| {
        let (mut value, [mut event, mut end, mut early], mut time) = ([0.0], [false; 3], 0.0);
        model.get_float64(&[reference], &mut value).unwrap();
        model.do_step(f64::from(k) * STEP, STEP, true, &mut event, &mut end, &mut early, &mut time).unwrap();
        value[0]
    };
    (0..=STEPS).map(sample).collect()
}

/// A copy without units. The `fmi` crate refuses FMI 3's `unit` attribute, and a base unit in kelvins.
fn without_units(path: &std::path::Path) -> std::path::PathBuf {
    let mut archive = zip::ZipArchive::new(std::fs::File::open(path).unwrap()).unwrap();
    let count = archive.len();
    let entry = |index| {
        let (mut entry, mut bytes) = (archive.by_index(index).unwrap(), Vec::new());
        std::io::Read::read_to_end(&mut entry, &mut bytes).unwrap();
        let name = entry.enclosed_name().unwrap().to_str().unwrap().to_owned();
        if name == "modelDescription.xml" {
            let text = String::from_utf8(bytes).unwrap();
            let text = match (text.split_once("<UnitDefinitions>"), text.split_once("</UnitDefinitions>")) {
                (Some((before, _)), Some((_, after))) => format!("{before}{after}"),
                _ => text,
            };
            let mut parts = text.split(" unit=\"");
            let first = parts.next().unwrap().to_owned();
            bytes = parts.fold(first, |all, part| all + part.split_once('"').unwrap().1).into_bytes();
        }
        (name, bytes)
    };
    let copy = path.with_extension("plain.fmu");
    std::fs::write(&copy, crate::support::zip((0..count).map(entry))).unwrap();
    copy
}

#[test]
fn the_fmi_crate_gives_the_same_values() {
    let desk = Desk::new();
    let mut packer = std::process::Command::new("python3");
    let packed = packer.arg(format!("{REPOSITORY}/scripts/pack_fmus.py")).arg(desk.path("")).output().unwrap();
    assert!(packed.status.success(), "{packed:?}");
    for (name, variable) in [
        ("vehicle", "sy"),
        ("thermostat", "x"),
        ("van_der_pol", "x"),
        ("laub_loomis", "x4"),
        ("powertrain", "p"),
        ("transmission", "Erpm"),
    ] {
        let path = |version: &str| desk.path(&format!("{name}{version}.fmu"));
        let import: fmi::fmi2::import::Fmi2Import = fmi::import::from_path(path("")).unwrap();
        let reference = import.model_description().model_variable_by_name(variable).unwrap().value_reference;
        for (version, theirs) in
            [("", by_fmi2(&path(""), reference)), ("-fmi3", by_fmi3(&without_units(&path("-fmi3")), reference))]
        {
            let line = format!("simulate {name}{version}.fmu --stop-time 2 --output-interval {STEP}");
            let ours = desk.run(&line).exits(0).column(variable);
            assert!(ours.len() == theirs.len() && ours[0] != ours[ours.len() - 1], "{line}");
            for (ours, theirs) in ours.iter().zip(theirs) {
                crate::support::assert_near(*ours, theirs, 1e-12 * theirs.abs());
            }
        }
    }
}
