//! Ambisonics beyond the order that the input holds.

use earframe_dsp::design::Design;
use earframe_dsp::math::{Orientation, direction, harmonics};
use earframe_dsp::settings::{Input, Output};
use earframe_lab::scene::{Receiver, Scene, Simulator, sounds};

use crate::rig::*;
use crate::tables::{cells, publish};

#[test]
fn third_order_comes_from_five_microphones_and_from_first_order() {
    let glasses = preset("glasses5");
    let talkers = || vec![talker(20.0, 1), talker(-130.0, 2)];
    let mut rows = Vec::new();
    for (array, name) in [(Some(&glasses), "glasses5"), (None, "first-order AmbiX")] {
        let mut setup = setup(array, RATE_HZ);
        (setup.settings.to, setup.settings.order) = (Output::Ambix, Some(3));
        let design = Design::new(&setup).unwrap();
        let input = array.map_or(Receiver::Ambix { order: 1 }, |array| Receiver::Microphones(array));
        let simulator = Simulator::new(RATE_HZ, &[input, Receiver::Ambix { order: 3 }]);
        for (scene, place, least_gain_db) in
            [(Scene::new(talkers()), "Dry", 11.5), (in_room(talkers()), "In a room", 2.5)]
        {
            let sound = simulator.record(&scene, FRAMES).unwrap();
            let [linear_db, adaptive_db] =
                render(&design, &sound[0], yaw(0.0)).map(|found| difference_db(&found, &sound[1]));
            rows.push(format!("{name} | {place} | {}", cells(&[linear_db, adaptive_db], 1)));
            assert!(adaptive_db < linear_db - least_gain_db, "{linear_db} dB became {adaptive_db} dB");
        }
    }
    publish("orders", "Input | Scene | Linear (dB) | Adaptive (dB)", rows);
}

#[test]
fn the_raised_orders_turn_with_the_head() {
    let mut setup = setup(None, RATE_HZ);
    (setup.settings.to, setup.settings.order) = (Output::Ambix, Some(5));
    let (head, from) = (Orientation::from_degrees(40.0, 25.0, -15.0), direction(100.0, 30.0));
    let signal = sounds::talker(RATE_HZ, FRAMES / 3, 1);
    let wave = |gains: Vec<f64>| -> Sound {
        gains.iter().map(|&gain| signal.iter().map(|x| x * gain as f32).collect()).collect()
    };
    let [_, found] = render(&Design::new(&setup).unwrap(), &wave(harmonics::sn3d(1, &from)), head);
    let error_db = difference_db(&found, &wave(harmonics::sn3d(5, &head.inverse().rotate(&from))));
    assert!(error_db < -20.0, "{error_db} dB");
}

#[test]
fn ambisonics_that_an_array_encoded_is_analysed_through_that_array() {
    let array = preset("glasses5");
    let [microphones, truth] = record(&in_room(vec![talker(20.0, 1)]), Some(&array), yaw(90.0), RATE_HZ);
    let mut setup = setup(Some(&array), RATE_HZ);
    setup.settings.to = Output::Ambix;
    let [ambix, _] = render(&Design::new(&setup).unwrap(), &microphones, yaw(0.0));
    (setup.settings.from, setup.settings.to) = (Input::Ambix, Output::Binaural);
    let [linear, adaptive] =
        errors("AmbiX from glasses5", &Design::new(&setup).unwrap(), &[ambix, truth], yaw(90.0));
    assert!(adaptive.ild_db < 0.5 * linear.ild_db, "{linear:?} became {adaptive:?}");
}
