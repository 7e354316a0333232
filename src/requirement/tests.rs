use proptest::prelude::*;

use super::*;
use crate::base::Interval;
use crate::seeded;

fn names() -> Vec<String> {
    ["x", "car.y[1,2]", "der(v)"].map(String::from).into()
}

fn value_at(expr: &Expr, point: [f64; 3], stay: f64) -> f64 {
    expr.value(&Scope { variable: |index: usize| point[index], stay, time: stay + 10.0 })
}

fn value(text: &str) -> f64 {
    value_at(&parse_value(text, &mut &names()[..]).unwrap(), [2.0, 3.0, -4.0], 0.5)
}

fn error(text: &str) -> (String, String) {
    let error = parse_condition(text, &mut &names()[..]).unwrap_err();
    (text[error.span.clone()].into(), error.to_string())
}

/// The worst sample of a run in which the first variable takes `xs`, one a second.
fn worst(condition: Expr, always: bool, xs: &[f64]) -> Result<series::Worst, Undefined> {
    let (kind, mut derived) = (if always { Kind::Always } else { Kind::Never }, Vec::new());
    let requirements = compile(
        vec![Statement { name: String::new(), written: String::new(), condition, kind, modes: None }],
        3,
        &mut derived,
    );
    let stay: Vec<_> = (0..xs.len()).map(|k| k as f64).collect();
    let time: Vec<_> = stay.iter().map(|stay| stay + 10.0).collect();
    let mut columns = vec![xs.to_vec(), vec![3.0; xs.len()], vec![-4.0; xs.len()]];
    for expr in &derived {
        let column = expr
            .column(xs.len(), &Scope { variable: |index: usize| &columns[index][..], stay: &stay[..], time: &time[..] })
            .into_owned();
        columns.push(column);
    }
    requirements[0]
        .unsafe_set
        .worst(xs.len(), &Scope { variable: |index: usize| &columns[index][..], stay: &stay[..], time: &time[..] })
}

fn always(text: &str, xs: &[f64]) -> Option<(usize, f64, bool)> {
    let worst = worst(parse_condition(text, &mut &names()[..]).unwrap(), true, xs).ok()?;
    Some((worst.sample, worst.depth.margin(), !worst.depth.inside))
}

#[test]
fn operators_bind_as_in_mathematics() {
    assert_eq!(value("1 + 2 * x ^ 3 ^ 2 / 4 - 1"), 256.0);
    assert_eq!(value("-x ^ 2"), -4.0);
    assert_eq!(value("x ^ -1 - 1 - 1"), -1.5);
    assert_eq!(value("max(x, car.y[1,2], `der(v)`) + abs(`der(v)`) + t + time"), 18.0);
    assert_eq!(value("0.2 * (t < 5) + (1 < x < 2) + (not x > 3 and x > 1 or false)"), 1.2);
}

#[test]
fn errors_point_at_the_fault_and_offer_the_cure() {
    for (text, fault, words) in [
        ("x < 1 and car.y[1,3] > 2", "car.y[1,3]", "did you mean `car.y[1,2]`"),
        ("x + 1", "x + 1", "a condition is needed"),
        ("x < 1 && x > 0", "&", "write `and`"),
        ("der(v) < 1", "der", "backticks"),
        ("x < 1,5", ",", "decimals"),
        ("(x < 1", "", "`)` is missing"),
    ] {
        let (at, message) = error(text);
        assert_eq!(at, fault);
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn deep_expressions_are_refused() {
    assert!(error(&format!("{}x < 1", "(".repeat(100_000))).1.contains("nested more than"));
    assert!(error(&format!("x{} < 1", " + x".repeat(100_000))).1.contains("operations deep"));
}

#[test]
fn a_clock_says_when_a_requirement_applies_and_stays_out_of_its_margin() {
    assert_eq!(always("t <= 1 or x < 10", &[50.0, 50.0, 4.0, 7.0]), Some((3, 3.0, true)));
    assert_eq!(always("t < 1 or x < 10", &[50.0, 50.0, 4.0, 7.0]), Some((1, -40.0, false)));
}

#[test]
fn touching_a_limit_breaks_only_a_strict_requirement() {
    assert_eq!(always("x >= 0", &[1.0, 0.0]), Some((1, 0.0, true)));
    assert_eq!(always("x > 0", &[1.0, 0.0]), Some((1, 0.0, false)));
}

#[test]
fn an_undefined_value_is_never_safe_unless_another_part_decides() {
    assert_eq!(always("sqrt(x) < 5", &[1.0, -1.0]), None);
    assert_eq!(always("x < 0 or sqrt(x) < 5", &[1.0, -1.0]), Some((1, 1.0, true)));
}

fn arithmetic() -> impl Strategy<Value = String> {
    let leaf = prop_oneof![
        prop::sample::select(vec!["x", "car.y[1,2]", "`der(v)`", "t", "time", "2", "3", "0"]).prop_map(String::from),
        (-3.0..3.0_f64).prop_map(|number| format!("({number})")),
    ];
    leaf.prop_recursive(4, 16, 2, |inner| {
        let function = prop::sample::select(vec!["abs", "sqrt", "sin", "cos", "exp", "log", "-"]);
        let operator = prop::sample::select(vec!["+", "-", "*", "/", "^", "<", "=="]);
        prop_oneof![
            (function, inner.clone()).prop_map(|(function, x)| format!("({function}({x}))")),
            (inner.clone(), operator, inner.clone()).prop_map(|(a, op, b)| format!("({a} {op} {b})")),
            (prop::sample::select(vec!["min", "max"]), inner.clone(), inner)
                .prop_map(|(f, a, b)| format!("{f}({a}, {b})")),
        ]
    })
}

fn condition() -> impl Strategy<Value = String> {
    let comparison = prop::sample::select(vec!["<", "<=", ">", ">=", "==", "!="]);
    let leaf = (arithmetic(), comparison, arithmetic()).prop_map(|(a, op, b)| format!("{a} {op} {b}"));
    leaf.prop_recursive(2, 6, 2, |inner| {
        let joiner = prop::sample::select(vec!["and", "or", "and not", "or not"]);
        (inner.clone(), joiner, inner).prop_map(|(a, op, b)| format!("({a}) {op} ({b})"))
    })
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn a_bound_holds_every_value_in_its_box(text in arithmetic(), sides in prop::array::uniform4((-4.0..4.0_f64, 0.0..3.0_f64, -0.2..1.2_f64))) {
        let expr = parse_value(&text, &mut &names()[..]).unwrap();
        let ranges = sides.map(|(lo, width, _)| Interval::new(lo, lo + width));
        let point = sides.map(|(lo, width, share)| lo + width * share.clamp(0.0, 1.0));
        let time = Interval::new(ranges[3].lo + 10.0, ranges[3].hi + 10.0);
        let bound = expr.bound(&Scope { variable: |index: usize| ranges[index], stay: ranges[3], time });
        let value = value_at(&expr, [point[0], point[1], point[2]], point[3]);
        prop_assert!(bound.contains(value) || bound == Interval::ALL, "{text} = {value}, outside {bound}");
    }

    #[test]
    fn the_unsafe_set_is_where_the_condition_says(text in condition(), x in -3.0..3.0_f64, must_hold: bool) {
        let condition = parse_condition(&text, &mut &names()[..]).unwrap();
        let finite = !condition.any(&mut |part| !value_at(part, [x, 3.0, -4.0], 0.0).is_finite());
        if finite {
            let truth = value_at(&condition, [x, 3.0, -4.0], 0.0) == 1.0;
            prop_assert_eq!(worst(condition, must_hold, &[x]).unwrap().depth.inside, truth != must_hold, "{}", text);
        }
    }

    #[test]
    fn any_text_parses_or_gets_an_error_inside_it(text in r#"([-+*/^()<>=!,.`'"\[\] 0-9xte_é]|and|or|not|abs|min|\PC){0,24}"#) {
        if let Err(error) = parse_condition(&text, &mut &names()[..]) {
            prop_assert!(text.get(error.span).is_some());
        }
    }
}
