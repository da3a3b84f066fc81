//! Every function of the standard library, against values found otherwise.

use optlang::internals::interp;

use super::{job, number, output, record};
use crate::support::{assert_close, problem};

/// Each with a `#` for one argument, that argument's value, and the result.
const CASES: &[(&str, f64, f64)] = &[
    ("norm1(#, -4)", 3.0, 7.0),
    ("norm2(#, -4)", 3.0, 5.0),
    ("norm_inf(#, -4)", 3.0, 4.0),
    ("norm(3, #, -4, 5)", 3.0, 6.0),
    ("sum_squares({i in 1..3} i * #)", 2.0, 56.0),
    ("log_sum_exp(#, log(3))", 0.0, 1.386_294_361_119_890_6),
    ("huber(#, 2)", -1.5, 2.25),
    ("huber(#, 2)", -5.0, 16.0),
    ("entropy(#, 0.25, 0.25)", 0.5, 1.039_720_770_839_917_9),
    ("entropy(#, 1)", 0.0, 0.0),
    ("geo_mean(#, 3, 9)", 1.0, 3.0),
    ("quad_over_lin(3, 4, #)", 5.0, 5.0),
    ("annuity(#, 10)", 0.1, 0.162_745_394_882_511_6),
    ("annuity(#, 10)", 0.0, 0.1),
    ("present_value(121, #, 2)", 0.1, 100.0),
    ("future_value(100, #, 2)", 0.1, 121.0),
    ("net_present_value(#, -100, 55, 121)", 0.1, 50.0),
    ("affinity_head(40, 2, -1, #, 3)", 0.5, 4.0),
    ("affinity_power(16, 4, 2, #, 3)", 0.5, 14.0),
    ("pump_power(1000, #, 10, 0.5)", 0.1, 19_613.3),
    ("reynolds(# * pi, 0.2, 1e-6)", 0.01, 200_000.0),
    ("friction_factor(#, 1e-4, 0.1)", 1e5, 0.022_342_412_163_951_834),
    ("darcy_loss(0.02, # * pi, 0.2, 100) * standard_gravity", 0.01, 5.0),
    ("hazen_williams_loss(#, 100, 1, 10)", 100.0, 106.7),
    ("leibenzon_loss(4.15, 1, #, 1e-3, 0.5, 100)", 0.1, 0.664),
    ("heat_retention(2, 1 / pi, #, 5, 400)", 1000.0, 0.367_879_441_171_442_33),
    ("outlet_temperature(#, 10, 0.25)", 50.0, 20.0),
    ("average(#, 2, 6)", 1.0, 3.0),
    ("sample_variance(#, 2, 6)", 1.0, 7.0),
    ("normal_density(#)", 1.0, 0.241_970_724_519_143_37),
    ("normal_cdf(#)", 1.96, 0.975_002_104_851_779_5),
    ("normal_cdf(#) * 1e3", -3.0, 1.349_898_031_630_093_3),
    ("normal_cdf(#) * 1e9", -6.0, 0.986_587_645_037_694_6),
    ("normal_cdf(#)", 3.5, 0.999_767_370_920_964_5),
    ("normal_quantile(#)", 0.98, 2.053_748_910_631_822_5),
    ("normal_quantile(#)", 0.499, -0.002_506_630_899_571_766),
    ("normal_quantile(#)", 1e-12, -7.034_483_825_301_131),
    ("safety_stock(0.975, 10, #)", 4.0, 39.199_279_690_801_08),
];

const IMPORTS: &str = "import convex; import finance; import hydraulics; import stats;";

#[test]
fn functions_have_their_values_on_numbers_and_on_variables() {
    let mut run = record(job(IMPORTS)).0;
    for &(call, argument, expected) in CASES {
        assert_close(number(&mut run, &call.replace('#', &format!("({argument:e})"))), expected, 1e-11);
        let problem = problem(&format!("{IMPORTS} var x; minimize o: {};", call.replace('#', "x")));
        assert_close(problem.check(&[argument]).expect(call).objective(), expected, 1e-11);
    }
}

#[test]
fn every_function_is_explained_tested_and_in_the_manual() {
    let manual = include_str!("../../../docs/language.md");
    for (_, text) in interp::modules() {
        for (before, line) in text.lines().zip(text.lines().skip(1)) {
            let Some((name, _)) = line.strip_prefix("def ").and_then(|rest| rest.split_once('(')) else { continue };
            assert!(before.starts_with("# "), "{name} has no comment");
            let is_tested = CASES.iter().any(|(call, ..)| call.starts_with(&format!("{name}(")));
            assert!(name.starts_with('_') || is_tested && manual.contains(&format!("`{name}(")), "{name}");
        }
    }
}

#[test]
fn a_models_own_names_hide_the_librarys_without_changing_it() {
    let model = "param pi := 3; import hydraulics; def pump_power(x) = x; print pi, pump_power(1), round(reynolds(1, 1, 1), 3);";
    assert_eq!(output(model), "3 1 1.273\n");
}
