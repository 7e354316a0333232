//! The ARCH-COMP models against values from Simulink, which the benchmark's entrants published.

use crate::support::{Desk, assert_near};

fn simulate(fmu: &str, inputs: &str, options: &str) -> crate::support::Answer {
    let desk = Desk::new();
    desk.copy(&format!("fmus/{fmu}")).write("in.csv", inputs);
    desk.run(&format!("simulate fmus/{fmu} --input-file in.csv {options}")).exits(0)
}

#[test]
fn the_transmission_follows_simulink() {
    let levels = [66.80106059, 67.03798059, 78.61660628, 85.05396942, 63.70220212, 75.38670708];
    let rows = levels.iter().enumerate().map(|(at, level)| format!("{},{level}\n{},{level}\n", 5 * at, 5 * at + 5));
    let run = simulate("arch_at", &format!("time,throttle\n{}", rows.collect::<String>()), "--stop-time 30");
    let [rpm, speed, gear] = ["rpm", "speed", "gear"].map(|name| run.column(name));
    for (sample, expected) in [
        (1, [1102.7155624, 0.0573843762, 1.0]),
        (100, [2673.4361981, 18.9287381445, 1.0]),
        (204, [3650.1644325, 31.3903867042, 2.0]),
        (300, [3002.0012253, 39.8069113188, 2.0]),
        (3000, [4085.9402356, 125.4414183758, 4.0]),
    ] {
        assert_near(rpm[sample], expected[0], 1e-6);
        assert_near(speed[sample], expected[1], 1e-8);
        assert_eq!(gear[sample], expected[2]);
    }
    assert_eq!(gear[203], 1.0);
}

/// MATLAB's `pchip` through evenly spaced `values`, at a `share` of the way.
fn pchip(values: &[f64], share: f64) -> f64 {
    let rises: Vec<_> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let last = rises.len();
    let at_end = |near: f64, far: f64| (1.5 - 0.5 * far / near).clamp(0.0, 3.0) * near;
    let slope = |knot: usize| match knot {
        0 => at_end(rises[0], rises[1]),
        _ if knot == last => at_end(rises[last - 1], rises[last - 2]),
        _ if rises[knot - 1] * rises[knot] > 0.0 => 2.0 / (1.0 / rises[knot - 1] + 1.0 / rises[knot]),
        _ => 0.0,
    };
    let knot = ((share * last as f64) as usize).min(last - 1);
    let s = share * last as f64 - knot as f64;
    values[knot]
        + s * s * (3.0 - 2.0 * s) * rises[knot]
        + s * (1.0 - s) * ((1.0 - s) * slope(knot) - s * slope(knot + 1))
}

#[test]
fn the_chasing_cars_end_where_simulink_has_them() {
    let throttle = [0.618846, 0.805526, 0.999802, 0.999537, 0.999996, 0.999958, 0.994522];
    let row = |k: i32| {
        let [throttle, brake] =
            [&throttle[..], &[0.182213, 0.539074, 0.150333]].map(|own| pchip(own, f64::from(k) / 1e4));
        format!("{},{throttle},{brake}\n", f64::from(k) / 100.0)
    };
    let inputs = format!("time,throttle,brake\n{}", (0..=10_000).map(row).collect::<String>());
    let run = simulate("arch_cc", &inputs, "--interface-type me --tolerance 1e-10");
    for (car, expected) in (1..).zip([-223.9853, -209.1808, -199.2267, -187.7066, -172.6528]) {
        assert_near(run.last(&format!("y{car}")), expected, 0.006);
    }
}

#[test]
fn the_condenser_settles_as_it_should_and_leaves_its_band_under_a_square_wave() {
    let steady = simulate("arch_sc", "time,steam\n0,4\n", "").column("pressure");
    assert_near(steady[200], 87.304953, 2e-6);
    assert_near(steady[700], 87.293300, 2e-6);

    let edge = |k: i32| {
        let (time, swing) = (1.0625 + 2.125 * f64::from(k), if k % 2 == 0 { 0.01 } else { -0.01 });
        format!("{time},{}\n{time},{}\n", 4.0 - swing, 4.0 + swing)
    };
    let wave = format!("time,steam\n{}", (0..17).map(edge).collect::<String>());
    let pressure = simulate("arch_sc", &wave, "--output-interval 0.0125").column("pressure");
    assert_near(pressure[2400..].iter().map(|p| f64::max(87.0 - p, p - 87.5)).fold(-1.0, f64::max), 0.0027, 1e-4);
}
