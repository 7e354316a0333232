//! Every type of variable, and every way to give an input.

use serde_json::json;

use crate::scenario;
use crate::support::{TestFmu, assert_near};

#[test]
fn every_fmi_3_number_type_is_set_and_read() {
    let types = [
        ("Float32", "0.5"),
        ("Int8", "-128"),
        ("UInt8", "255"),
        ("Int16", "-32768"),
        ("UInt16", "65535"),
        ("Int32", "-2147483648"),
        ("UInt32", "4294967295"),
        ("Int64", "-9007199254740992"),
        ("UInt64", "9223372036854775808"),
        ("Boolean", "1"),
    ];
    let variables: String = types
        .iter()
        .zip(10..)
        .map(|((kind, _), reference)| {
            format!(r#"<{kind} name="{kind}" valueReference="{reference}" causality="input" start="0"/>"#)
        })
        .collect();
    let desk = TestFmu { version: 3, variables: variables.leak(), ..TestFmu::default() }.on_desk();
    let options: String =
        types.iter().map(|(kind, value)| format!(" --start-value {kind}={value} --output-variable {kind}")).collect();
    let run = desk.run(&format!("simulate m{options}")).exits(0);
    for (kind, value) in types {
        assert_eq!(run.last(kind), value.parse::<f64>().unwrap(), "{kind}");
    }
    desk.run("simulate m --start-value UInt8=256").exits(2).says("a whole number from 0 to 255");
}

#[test]
fn enumerations_integers_booleans_and_strings_work_in_scenarios() {
    let two = TestFmu {
        types: r#"<SimpleType name="Gear"><Enumeration><Item name="low" value="1"/><Item name="high" value="2"/></Enumeration></SimpleType>"#,
        variables: r#"<ScalarVariable name="gear" valueReference="10" causality="input"><Enumeration declaredType="Gear" start="1"/></ScalarVariable>
            <ScalarVariable name="count" valueReference="11" causality="parameter"><Integer start="0"/></ScalarVariable>
            <ScalarVariable name="on" valueReference="12" causality="input"><Boolean start="false"/></ScalarVariable>
            <ScalarVariable name="word" valueReference="13" causality="parameter"><String start=""/></ScalarVariable>"#,
        evaluate: "v[Y] = 1000 * v[10] + 100 * v[11] + 10 * v[12] + v[SPARE];",
        ..TestFmu::with_hook("if (moment == INITIALIZED) v[SPARE] = strlen(m->text);")
    };
    let three = TestFmu {
        version: 3,
        types: r#"<EnumerationType name="Gear"><Item name="low" value="1"/><Item name="high" value="2"/></EnumerationType>"#,
        variables: r#"<Enumeration name="gear" valueReference="10" causality="input" declaredType="Gear" start="1"/><Int32 name="count" valueReference="11" causality="parameter" start="0"/>
            <Boolean name="on" valueReference="12" causality="input" start="false"/><String name="word" valueReference="13" causality="parameter"><Start value=""/></String>"#,
        ..two.clone()
    };
    for desk in [two.on_desk(), three.on_desk()] {
        let text = |always| {
            scenario("count = [1, 4]\nword = 'abc'", always)
                + "[modes.a]\ngear = 'high'\non = true\n[modes.b]\n[graph]\nedges = [{ from = 'a', to = 'b', dwell = 0.5 }]"
        };
        desk.verify(&text("y <= 2413 and (gear == 'high' or not on and y <= 1403)"), "").exits(0);
        desk.verify(&text("y != 2313"), "").exits(1);
        let found = &desk.result("s")["counterexample"];
        assert_eq!(
            [&found["initial"], &found["path"][0]["inputs"]],
            [&json!({ "count": 3, "word": "abc" }), &json!({ "gear": 2, "on": true })]
        );
        desk.verify(&text("y < 1").replace("'high'", "'top'"), "").exits(2).says("one of `low`, `high`");
        desk.verify(&text("y < 1").replace("[1, 4]", "1.5"), "").exits(2).says("a whole number");
    }
}

#[test]
fn an_element_of_an_array_is_set_without_disturbing_the_others() {
    let desk = TestFmu {
        version: 3,
        variables: r#"<UInt64 name="n" valueReference="9" causality="structuralParameter" start="3"/>
            <Float64 name="a" valueReference="10" causality="parameter" start="1 2 3 4 5 6"><Dimension start="2"/><Dimension valueReference="9"/></Float64>
            <Float64 name="b" valueReference="20" causality="output"><Dimension start="6"/></Float64>"#,
        globals: "#define LENGTH(reference) ((reference) >= 10 ? 6 : 1)",
        evaluate: "for (int i = 0; i < 6; i++) v[20 + i] = 2 * v[10 + i];",
        ..TestFmu::default()
    }
    .on_desk();
    let run = desk.run("simulate m --start-value a[2,1]=10 --output-variable b").exits(0);
    assert_eq!([1, 2, 3, 4, 5, 6].map(|index| run.last(&format!("b[{index}]"))), [2.0, 4.0, 6.0, 20.0, 10.0, 12.0]);
    desk.verify(&scenario("\"a[1,3]\" = [0, 1]", "b[3] + b[6] < 14.5"), "").exits(0);
    assert_near(desk.result("s")["requirements"][0]["margin"]["observed"].clone(), 0.5, 1e-12);
    desk.verify(&scenario("", "b[0] < 1"), "").exits(2).says("from `b[1]` to `b[6]`");
}

#[test]
fn a_value_that_a_mode_does_not_set_returns_to_its_initial_value() {
    let desk = TestFmu::default().on_desk();
    let modes = "[modes.push]\nu = 5\n[modes.idle]\n[graph]\nvertices = { last = 'idle' }\nedges = [{ from = 'idle', to = 'push', dwell = 0.2 }, { from = 'push', to = 'last', dwell = 0.3 }]";
    desk.write("s.toml", scenario("k = 0\nu = [0, 2]", "y < 9") + modes);
    assert_near(desk.run("simulate s.toml").exits(0).last("y"), 1.0 + 0.2 + 5.0 * 0.3 + 0.5, 1e-12);
    assert_near(
        desk.run("simulate s.toml --stop-time 2 --start-value x=0").exits(0).last("y"),
        0.2 + 5.0 * 0.3 + 1.5,
        1e-12,
    );
}

#[test]
fn inputs_follow_expressions_and_files_in_the_time_of_their_mode() {
    let desk = TestFmu::default().on_desk();
    desk.write("drive.csv", "Test drive;\ntime;u\ns;N\n0;0\n0,25;0\n0,25;2\n\n0,5;2\n");
    // Co-simulation holds an input through each step. Model exchange follows it.
    for (input, held, followed) in
        [("'2 * t'", 0.2, 0.25), ("'4 * (t < 0.3)'", 1.2, 1.2), ("{ csv = 'drive.csv' }", 0.5, 0.5)]
    {
        desk.write("s.toml", scenario("k = 0\nx = 0", "y < 9") + &format!("[modes.wait]\n[modes.go]\nu = {input}\n[graph]\nedges = [{{ from = 'wait', to = 'go', dwell = 0.5 }}]"));
        assert_near(desk.run("simulate s.toml").exits(0).last("y"), held, 1e-9);
        assert_near(desk.run("simulate s.toml --interface-type me").exits(0).last("y"), followed, 1e-6);
    }
    desk.edit("s.toml", "'drive.csv'", "'drive.csv', column = 'U'");
    desk.run("verify s.toml").exits(2).says("drive.csv:2: there is no column `U`").says("did you mean `u`?");
}

#[test]
fn simulate_takes_the_flags_of_other_fmi_tools() {
    let desk = TestFmu::default().on_desk();
    desk.write("in.csv", "\"time\",\"u\"\n1,0\n3,4\n");
    let line = "simulate m --start-time 1 --stop-time 2.25 --output-interval 0.5 --start-value k=0 --input-file in.csv --output-variable u --output-variable x --output-file out.csv";
    assert_eq!(desk.run(line).exits(0).stdout, "");
    let csv = desk.read("out.csv");
    // A row shows the input of the step that led to it.
    assert_eq!(
        [crate::support::column(&csv, "time"), crate::support::column(&csv, "u")],
        [[1.0, 1.5, 2.0, 2.25], [0.0, 0.0, 1.0, 2.0]]
    );
    assert_near(crate::support::column(&csv, "x")[3], 2.0, 1e-12);
    desk.write("in.csv", "time,uu\n0,0\n");
    desk.run("simulate m --input-file in.csv").exits(2).says("did you mean `u`?");
}
