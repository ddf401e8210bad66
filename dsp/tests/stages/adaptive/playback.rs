//! The stage in a renderer, and the map that shows what it finds.

use earframe_dsp::design::Design;
use earframe_dsp::math::{Random, direction};
use earframe_dsp::measure::{DirectionMap, SourceEstimate};
use earframe_dsp::render::Renderer;
use earframe_dsp::settings::{Controls, Enhance, Output};
use earframe_lab::RunningErrors;
use earframe_lab::scene::{Scene, Source, sounds};

use crate::rig::*;

fn glasses() -> (Design, Sound) {
    let array = preset("glasses5");
    let [input, _] =
        record(&in_room(vec![talker(20.0, 1), talker(-130.0, 2)]), Some(&array), yaw(0.0), RATE_HZ);
    (Design::new(&setup(Some(&array), RATE_HZ)).unwrap(), input)
}

fn linear_twin(design: &Design) -> Design {
    let mut setup = design.setup().clone();
    setup.settings.enhance = Enhance::Off;
    Design::new(&setup).unwrap()
}

#[test]
fn at_no_amount_it_is_exactly_the_linear_output_512_frames_late() {
    let (design, input) = glasses();
    assert_eq!(design.latency_frames(), 512);
    let [silent_stage, _] = render(&design, &input, yaw(60.0));
    let [no_stage, _] = render(&linear_twin(&design), &input, yaw(60.0));
    assert!(silent_stage == no_stage);
}

#[test]
fn neither_the_calls_nor_what_came_before_a_reset_change_a_sample() {
    let ((design, input), mut random) = (glasses(), Random::new(1));
    let mut renderer = Renderer::new(&design);
    let turned = |_, controls: &mut Controls| controls.head = yaw(60.0);
    let whole = play(&mut renderer, &input, || FRAMES, turned);
    assert!(whole == play(&mut renderer, &input, || 1 + random.below(700), turned));
    let silence = vec![vec![0.0; 4800]; 5];
    assert!(play(&mut renderer, &silence, || 64, turned).concat().iter().all(|&sample| sample == 0.0));
}

#[test]
fn level_changes_nothing_but_the_level() {
    let (design, input) = glasses();
    let [_, usual] = render(&design, &input, yaw(90.0));
    for gain in [1.0 / 1024.0, 65_536.0] {
        let [_, found] = render(&design, &scaled(&input, gain), yaw(90.0));
        assert!(difference_db(&found, &scaled(&usual, gain)) < -120.0, "{gain}");
    }
}

/// Filters for microphones are solved anew as the head turns, and Ambisonics is rotated.
#[test]
fn it_keeps_up_with_a_turning_head() {
    let (glasses, scene) = (preset("glasses5"), Scene::new(vec![talker(20.0, 1)]));
    let turning = |frame: usize, controls: &mut Controls| controls.head = yaw(180.0 * frame as f64 / RATE_HZ);
    for array in [Some(&glasses), None] {
        let [input, _] = record(&scene, array.map(|array| &**array), yaw(0.0), RATE_HZ);
        let design = Design::new(&setup(array, RATE_HZ)).unwrap();
        let found = play(&mut Renderer::new(&design), &input, || 64, turning);
        // To a head that turns left, the talker circles to the right.
        let signal = sounds::talker(RATE_HZ, FRAMES, 1);
        let circling = Source::moving(signal, |time_s| direction(20.0 - 180.0 * time_s, 0.0));
        let [_, truth] = record(&Scene::new(vec![circling]), None, yaw(0.0), RATE_HZ);
        let aligned = |ears: &Sound, start: usize| {
            ears.iter().map(|ear| ear[start..][..FRAMES - 512].to_vec()).collect::<Sound>()
        };
        let errors = RunningErrors::of(&aligned(&found, 512), &aligned(&truth, 0), RATE_HZ);
        assert!(errors.ild_db < 0.4 && errors.itd_us < 8.0, "{errors:?}");
    }
}

#[test]
fn bilateral_output_is_refused_with_the_way_out() {
    let mut setup = setup(None, RATE_HZ);
    setup.settings.to = Output::Bilateral;
    assert!(setup.plan().unwrap_err().to_string().contains("choose ambix or binaural"));
}

#[test]
fn the_map_finds_the_talkers_with_the_stage_off_and_fades_in_silence() {
    let (design, input) = glasses();
    let mut map = DirectionMap::new(&linear_twin(&design)).unwrap();
    map.process(&input);
    for azimuth_deg in [20.0, -130.0] {
        let is_there = |source: &SourceEstimate| {
            source.direction.angle(&direction(azimuth_deg, 0.0)) < 5f64.to_radians()
        };
        assert!(
            map.sources().any(|source| is_there(&source) && source.confidence > 0.9),
            "{:?}",
            Vec::from_iter(map.sources())
        );
    }
    let brightest = map.power().iter().position(|&power| power == 1.0).unwrap() * 5;
    assert!(brightest.abs_diff(20) <= 5 || brightest.abs_diff(230) <= 5, "{brightest}°");

    map.process(&vec![vec![0.0; 4 * RATE_HZ as usize]; 5]);
    assert!(map.sources().count() == 0 && map.power().iter().all(|&power| power < 1e-3));
}
