use std::io::Write;

use proptest::prelude::*;

use super::*;

const TWO: &str = include_str!("../../fmus/vehicle/modelDescription.xml");
const THREE: &str = r#"<fmiModelDescription fmiVersion="3.0" instantiationToken="x"><CoSimulation modelIdentifier="m"/>
    <TypeDefinitions><Float64Type name="Speed" unit="m/s"/></TypeDefinitions><ModelVariables>
    <UInt64 name="n" valueReference="1" causality="structuralParameter" start="2"/>
    <Float64 name="a" valueReference="2" causality="input" declaredType="Speed" start="1 2 3 4 5 6"><Dimension start="3"/><Dimension valueReference="1"/><Alias name="b"/></Float64>
    </ModelVariables><ModelStructure><ContinuousStateDerivative valueReference="2"/></ModelStructure></fmiModelDescription>"#;

#[test]
fn arrays_aliases_and_types_are_understood() {
    let description = parse::description(THREE.as_bytes()).unwrap();
    let element = description.element("b[3, 1]").unwrap();
    assert_eq!((description.name_of(element), description.start(element)), ("a[3,1]".into(), Some(Value::Real(5.0))));
    assert_eq!((description.variables[1].unit.as_deref(), description.states), (Some("m/s"), 6));
    assert_eq!([description.element("a"), description.element("a[1,3]"), description.element("a[0,1]")], [None; 3]);
}

/// Overwrites bytes, and cuts out a stretch.
pub(crate) fn damaged(original: impl Strategy<Value = Vec<u8>>) -> impl Strategy<Value = Vec<u8>> {
    let byte = prop_oneof![any::<u8>(), prop::sample::select(b"<>/\"'=[]{},.-09 \n".to_vec())];
    (
        original,
        prop::collection::vec((any::<prop::sample::Index>(), byte), 0..4),
        any::<prop::sample::Index>(),
        prop_oneof![Just(0), 0..40_usize],
    )
        .prop_map(|(mut bytes, changes, cut, length)| {
            for (at, byte) in changes {
                *at.get_mut(&mut bytes) = byte;
            }
            let start = cut.index(bytes.len());
            bytes.drain(start..bytes.len().min(start + length));
            bytes
        })
}

fn small_archive() -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    let options = zip::write::SimpleFileOptions::default();
    for name in ["modelDescription.xml", "resources/a/../b.txt"] {
        writer.start_file(name, options).unwrap();
        writer.write_all(THREE.as_bytes()).unwrap();
    }
    writer.add_symlink("resources/c", "b.txt", options).unwrap();
    writer.finish().unwrap().into_inner()
}

proptest! {
    #![proptest_config(crate::seeded(1500))]

    #[test]
    fn a_damaged_description_is_refused_or_hangs_together(bytes in damaged(prop::sample::select(vec![TWO, THREE]).prop_map(Vec::from))) {
        if let Ok(description) = parse::description(&bytes) {
            for element in description.elements(|_| true) {
                let (name, _) = (description.name_of(element), description.start(element));
                prop_assert!(description.element(&name).is_some() || description.by_name.len() < description.variables.len() + 1, "{name}");
            }
        }
    }

    #[test]
    fn a_damaged_archive_is_refused_or_unpacks_inside_its_folder(bytes in damaged(Just(small_archive()))) {
        let outer = tempfile::tempdir().unwrap();
        std::fs::write(outer.path().join("m.fmu"), bytes).unwrap();
        std::fs::create_dir(outer.path().join("inner")).unwrap();
        let _ = Archive::open(&outer.path().join("m.fmu")).and_then(|archive| archive.unpack(&outer.path().join("inner"), |_| true));
        prop_assert_eq!(std::fs::read_dir(outer.path()).unwrap().count(), 2);
    }

    #[test]
    fn a_normalised_name_only_goes_down(name in r"(\.\.|\.|a|/|\\|c:){0,8}") {
        if let Some(name) = archive::normalised(&name) {
            prop_assert!(Path::new(&name).components().all(|part| matches!(part, std::path::Component::Normal(_))) && !name.contains('\\'), "{name}");
        }
    }
}
