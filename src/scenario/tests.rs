use std::path::Path;

use proptest::prelude::*;

use super::*;

const EXAMPLES: [&str; 3] = [
    include_str!("../../scenarios/aeb.toml"),
    include_str!("../../scenarios/thermostat.toml"),
    include_str!("../../tests/fixtures/format-1/everything.toml"),
];

fn load(bytes: &[u8]) -> Result<Scenario, InputError> {
    let document =
        Document::parse(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format-1/s.toml"), bytes)?;
    Scenario::load(&document.variants()?.get(0)?, &|_, path| {
        Some(Path::new(env!("CARGO_MANIFEST_DIR")).join("fmus").join(path.file_name()?))
    })
}

/// A scenario with one value replaced by one of any type.
fn retyped() -> impl Strategy<Value = Vec<u8>> {
    let values = vec![
        "0",
        "-1",
        "1e308",
        "1e-300",
        "9223372036854775807",
        "true",
        "''",
        "'t'",
        "'1/0'",
        "[]",
        "[1]",
        "[2, 1]",
        "[-1e308, 1e308]",
        "[[1, 2]]",
        "{}",
        "{ a = 1 }",
        "1979-05-27",
    ];
    (prop::sample::select(&EXAMPLES[..]), any::<prop::sample::Index>(), prop::sample::select(values)).prop_map(
        |(text, at, value)| {
            let start = at.get(&text.match_indices(" = ").collect::<Vec<_>>()).0 + 3;
            let closer = match &text[start..=start] {
                "[" => "]",
                "\"" => "\"",
                "{" => "}",
                _ => "",
            };
            let length = if closer.is_empty() {
                text[start..].find([' ', ',', '\n'])
            } else {
                text[start + 1..].find(closer).map(|end| end + 2)
            };
            format!("{}{value}{}", &text[..start], &text[start + length.unwrap_or(0)..]).into_bytes()
        },
    )
}

proptest! {
    #![proptest_config(crate::seeded(1500))]

    #[test]
    fn a_damaged_scenario_loads_or_gets_an_error_with_its_file_and_a_cure(bytes in prop_oneof![retyped(), crate::fmi::tests::damaged(prop::sample::select(&EXAMPLES[..]).prop_map(Vec::from))]) {
        if let Err(error) = load(&bytes).and_then(|scenario| scenario.check_verifiable()) {
            let shown = error.render(false);
            prop_assert!((shown.contains("s.toml") || shown.contains(".csv")) && !error.cure.is_empty(), "{shown}");
        }
    }
}

#[test]
fn the_schema_has_the_keys_that_the_reader_takes() {
    let schema: serde_json::Value = serde_json::from_str(SCHEMA).unwrap();
    let keys = |object: &serde_json::Value| {
        object["properties"]
            .as_object()
            .unwrap()
            .keys()
            .map(|key| key.replace('-', "_"))
            .collect::<std::collections::BTreeSet<_>>()
    };
    assert_eq!(
        keys(&schema),
        document::KEYS.iter().chain(&model_options::MODEL_KEYS).map(|key| key.to_string()).collect()
    );
    assert_eq!(keys(&schema["properties"]["analysis"]), Options::KEYS.iter().map(|key| key.to_string()).collect());
}
