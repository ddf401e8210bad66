//! iMagLS and the network solver.

use std::cell::RefCell;
use std::collections::HashMap;

use earframe_dsp::Error;
use earframe_dsp::design::{Design, Supervisor};

use crate::support::*;

#[test]
fn imagls_meets_its_targets_on_the_horizon_and_leaves_raised_sources_no_worse() {
    for (input, ratio) in [("from = 'ambix'", 0.62), ("", 0.55)] {
        let [plain, fitted] = ["magls", "imagls"].map(|fit| {
            let design = design_with(&format!("fit = '{fit}'; {input}"), |setup| {
                setup.array = setup.array.take().map(|_| preset("semicircle6"))
            });
            let evaluator = evaluator(&design);
            let at = |pose| evaluator.binaural(&turned(&design, pose));
            let raised = [30.0, -30.0]
                .map(|elevation_deg| evaluator.cues(&controls(&design), elevation_deg).mean_ild_error_db());
            let moved = [[4.0, 0.0, 0.0], [15.0, 5.0, 0.0], [-25.0, 0.0, 5.0], [70.0, -10.0, 0.0]]
                .map(|pose| at(pose).horizon.mean_ild_error_db());
            (at([0.0; 3]), raised, moved)
        });
        let [before_db, after_db] = [&plain, &fitted].map(|errors| errors.0.horizon.mean_ild_error_db());
        assert!(after_db < ratio * before_db, "{input}: {after_db} against {before_db} dB");
        assert!(fitted.0.high_magnitude_db < plain.0.high_magnitude_db + 1.5);
        assert!((fitted.0.low_complex_db - plain.0.low_complex_db).abs() < 0.1);
        assert!(
            fitted.1.iter().zip(plain.1).all(|(after, before)| *after < before),
            "{:?} {:?}",
            fitted.1,
            plain.1
        );
        assert!(
            fitted.2.iter().zip(plain.2).all(|(after, before)| *after < before),
            "{:?} {:?}",
            fitted.2,
            plain.2
        );
    }
}

#[test]
fn imagls_keeps_half_its_gain_at_any_yaw() {
    for array in ["semicircle6", "aria"] {
        let errors = |fit: &str, own_yaw_deg: Option<f64>| {
            let design = design_with(&format!("fit = '{fit}'"), |setup| {
                (setup.array, setup.rate_hz) = (Some(preset(array)), 32_000.0);
                (setup.settings.yaw_deg, setup.is_head_still) =
                    (own_yaw_deg.unwrap_or(0.0), own_yaw_deg.is_some());
            });
            let evaluator = evaluator(&design);
            move |yaw_deg: f64| evaluator.binaural(&turned(&design, [yaw_deg, 0.0, 0.0]))
        };
        let (plain, turning) = (errors("magls", None), errors("imagls", None));
        // These lie midway between the yaws that are searched, and the last is where the two ways round meet.
        for yaw_deg in [25.0, -95.0, -175.0] {
            let all = [plain(yaw_deg), turning(yaw_deg), errors("imagls", Some(yaw_deg))(yaw_deg)];
            let [plain_db, turning_db, best_db] =
                all.each_ref().map(|errors| errors.horizon.mean_ild_error_db());
            assert!(
                plain_db - turning_db > 0.5 * (plain_db - best_db),
                "{array} at {yaw_deg}°: {plain_db}, {turning_db}, {best_db}"
            );
            assert!(all[1].high_magnitude_db < all[2].high_magnitude_db + 0.5, "{array} at {yaw_deg}°");
        }
    }
}

#[test]
fn a_head_that_tilts_far_gets_the_filters_of_magls() {
    let [plain, fitted] = ["magls", "imagls"].map(|fit| {
        let design = design_with(&format!("fit = '{fit}'"), |setup| setup.rate_hz = 16_000.0);
        design.filters(&turned(&design, [20.0, 0.0, 50.0]))
    });
    assert_eq!(plain, fitted);
}

#[test]
fn a_greater_ild_weight_buys_ild_with_magnitude_in_the_joint_encoder_too() {
    let at = |settings: &str| {
        binaural(&design_with(&format!("method = 'joint'; alpha = 0.0; {settings}"), |setup| {
            setup.rate_hz = 16_000.0
        }))
    };
    let [plain, light, heavy] =
        ["", "fit = 'imagls'; ild_weight = 0.1", "fit = 'imagls'; ild_weight = 3.0"].map(at);
    assert!(heavy.horizon.mean_ild_error_db() < light.horizon.mean_ild_error_db());
    assert!(light.horizon.mean_ild_error_db() < 0.85 * plain.horizon.mean_ild_error_db());
    assert!(heavy.high_magnitude_db > light.high_magnitude_db + 0.5);
}

#[test]
fn the_network_reaches_what_the_direct_solvers_reach_on_all_three_losses() {
    for fit in ["ls", "magls", "imagls"] {
        let [direct, network] = ["direct", "network"].map(|solver| {
            binaural(&design_with(&format!("from = 'ambix'; fit = '{fit}'; solver = '{solver}'"), |setup| {
                setup.rate_hz = 16_000.0
            }))
        });
        assert!((network.low_complex_db - direct.low_complex_db).abs() < 0.1, "{fit}");
        assert!(network.high_magnitude_db < direct.high_magnitude_db + 0.3, "{fit}");
        assert!(network.horizon.mean_ild_error_db() < 1.15 * direct.horizon.mean_ild_error_db(), "{fit}");
    }
}

#[derive(Default)]
struct Watcher {
    stops_at: Option<f64>,
    progress: RefCell<Vec<f64>>,
    memory: RefCell<HashMap<[u8; 32], Vec<u8>>>,
}

impl Supervisor for Watcher {
    fn proceed(&self, progress: f64) -> bool {
        self.progress.borrow_mut().push(progress);
        self.stops_at.is_none_or(|limit| progress < limit)
    }

    fn recall(&self, key: &[u8; 32]) -> Option<Vec<u8>> {
        self.memory.borrow().get(key).cloned()
    }

    fn remember(&self, key: &[u8; 32], bytes: &[u8]) {
        self.memory.borrow_mut().insert(*key, bytes.to_vec());
    }
}

#[test]
fn a_search_is_repeatable_reports_progress_can_be_cancelled_and_is_remembered() {
    let run = |settings: &str, watcher: &Watcher| {
        let mut setup = setup(&format!("fit = 'imagls'; {settings}"));
        setup.rate_hz = 16_000.0;
        let filters = Design::supervised(&setup, watcher).map(|design| design.filters(&controls(&design)));
        (filters, watcher.progress.take())
    };
    let impatient = Watcher { stops_at: Some(0.1), ..Watcher::default() };
    assert_eq!(run("", &impatient).0, Err(Error::Cancelled));
    assert!(impatient.memory.borrow().is_empty());

    let watcher = Watcher::default();
    let (first, progress) = run("", &watcher);
    assert!(progress.is_sorted() && progress[0] == 0.0 && (0.2..1.0).contains(progress.last().unwrap()));
    assert_eq!(run("gain_cap_db = 30.0", &watcher), (first.clone(), Vec::new()));

    // A damaged entry costs only time.
    watcher.memory.borrow_mut().values_mut().for_each(|bytes| bytes.truncate(100));
    assert_eq!(run("", &watcher), (first, progress));
    for change in ["ild_weight = 2.0", "cutoff_hz = 2000.0", "snr_db = 30.0", "yaw_deg = 5.0", "mute = [1]"] {
        let impatient = Watcher { stops_at: Some(0.0), memory: watcher.memory.clone(), ..Watcher::default() };
        assert_eq!(run(change, &impatient).0, Err(Error::Cancelled), "{change} was taken from the cache");
    }
}
