//! What settings resolve to, and how those that make no sense are turned down.

use earframe_dsp::settings::Method;

use crate::support::*;

#[test]
fn each_refusal_gives_its_cause() {
    let cases = [
        ("alpha = 1.5", None, "alpha is 1.5; give a value from 0 to 1"),
        ("cutoff_hz = nan", None, "cutoff (hertz) is NaN"),
        ("to = 'ambix'; method = 'bsm'", None, "method bsm does not make ambix output"),
        ("to = 'bilateral'; method = 'joint'", None, "method joint does not make bilateral output"),
        ("from = 'ambix'; method = 'bsm'", None, "bsm needs microphones"),
        ("from = 'bilateral'; to = 'ambix'", None, "only decodes to binaural"),
        ("to = 'ambix'; order = 8", None, "the order is 8; give one from 1 to 7"),
        ("from = 'ambix'", Some(5), "and this has 5"),
        ("from = 'fuma'", Some(25), "and this has 25"),
        ("from = 'bilateral'", Some(4), "8, 18 … 242 channels"),
        ("from = 'ambix'; order = 2", Some(4), "are order 1, not 2"),
        ("", Some(4), "the input has 4 channel(s), and glasses5 has 5 microphones"),
        ("channels = [1, 2, 3]", None, "3 channels are picked"),
        ("channels = [1, 2, 3, 4, 4]", None, "channel 4 is picked twice"),
        ("channels = [0, 1, 2, 3, 4]", None, "counted from 1"),
        ("channels = [1, 2, 3, 4, 9]", Some(8), "on channels up to 9"),
        ("mute = [6]", None, "no microphone 6"),
        ("mute = [1, 2, 3, 4, 5]", None, "every microphone is muted"),
    ];
    for (settings, input_channels, cause) in cases {
        let mut setup = setup(settings);
        setup.input_channels = input_channels;
        let message = setup.plan().expect_err(settings).to_string();
        assert!(message.contains(cause), "{settings}: {message}");
    }
}

#[test]
fn defaults_follow_the_formats_and_the_array() {
    let resolved =
        |settings: &str| setup(settings).plan().map(|plan| (plan.method, plan.order, plan.outputs)).unwrap();
    assert_eq!(resolved(""), (Some(Method::Bsm), None, 2));
    assert_eq!(resolved("to = 'ambix'"), (Some(Method::Asm), Some(1), 4));
    assert_eq!(resolved("to = 'bilateral'; order = 2"), (Some(Method::Bilateral), Some(2), 18));
    assert!(design("to = 'ambix'; order = 7").warnings()[0].contains("64 channels, and 5 inputs"));
}

#[test]
fn a_setting_is_called_unused_exactly_when_it_leaves_the_filters_alone() {
    let changes = [
        ("alpha", "alpha = 0.7"),
        ("blend", "blend = 'linear'"),
        ("cutoff", "cutoff_hz = 900.0"),
        ("snr", "snr_db = 35.0"),
        ("head-radius", "head_radius_m = 0.07"),
        ("ild-weight", "ild_weight = 3.0"),
        ("raw-hrtf-level", "raw_hrtf_level = true"),
        ("yaw", "yaw_deg = 10.0"),
        ("trim", "trim_db = [3.0]"),
    ];
    let routes = [
        "",
        "fit = 'ls'",
        "to = 'ambix'",
        "to = 'ambix'; method = 'joint'",
        "to = 'bilateral'",
        "from = 'ambix'",
        "from = 'ambix'; to = 'ambix'",
        "from = 'ambix'; to = 'bilateral'",
    ];
    for route in routes {
        let filters = |change: &str| {
            let design = design_with(&format!("{route}; {change}"), |setup| setup.rate_hz = 16_000.0);
            design.filters(&controls(&design))
        };
        let (plain, plan) = (filters(""), setup(route).plan().unwrap());
        for (flag, change) in changes {
            assert_eq!(filters(change) == plain, plan.why_unused(flag).is_some(), "{flag} with {route}");
        }
    }
}
