//! Learning a device from its own sound.

use earframe_dsp::acoustics::Array;
use earframe_dsp::calibration::{self, Calibration, Unusable, calibrate};
use earframe_dsp::design::Design;
use earframe_dsp::math::{Orientation, PoseTrack, Random, direction, power_db};
use earframe_dsp::measure::WiringFault;
use earframe_io::array::preset_arrays;
use earframe_lab::RunningErrors;
use earframe_lab::scene::{Receiver, Room, Scene, Simulator, Source, sounds};

use crate::rig::*;
use crate::tables::{ERRORS, publish, row};

const TURN_S: f64 = 12.0;

/// Where the loudspeaker stands in the room.
const AZIMUTH_DEG: f64 = 40.0;

/// Once round, at a pace that varies, and in `sense` 1 to the left.
fn pose(time_s: f64, sense: f64) -> Orientation {
    yaw(sense * (360.0 * time_s / TURN_S + 15.0 * time_s.sin()))
}

fn poses(sense: f64) -> PoseTrack {
    PoseTrack::new(
        (0..=120).map(|step| 0.1 * f64::from(step)).map(|time_s| (time_s, pose(time_s, sense))).collect(),
    )
    .unwrap()
}

fn recording(array: &Array, scene: Scene, duration_s: f64) -> Sound {
    let scene = Scene { room: Some(Room::new([7.0, 6.0, 3.0].into(), 0.2)), snr_db: Some(40.0), ..scene };
    Simulator::new(RATE_HZ, &[Receiver::Microphones(array)])
        .record(&scene, (duration_s * RATE_HZ) as usize)
        .unwrap()
        .remove(0)
}

fn turn(array: &Array) -> Sound {
    let path = |time_s| pose(time_s, 1.0).inverse().rotate(&direction(AZIMUTH_DEG, 0.0));
    recording(array, Scene::new(vec![Source::moving(calibration::signal(RATE_HZ, TURN_S), path)]), TURN_S)
}

fn learn(device: &str, sound: &Sound, wearer: Option<&PoseTrack>) -> Result<Calibration, Unusable> {
    calibrate(&setup(Some(&preset(device)), RATE_HZ), sound, wearer, preset_arrays())
}

/// The linear and the adaptive errors for dry talkers at `azimuths_deg`, with the head turned.
fn errors_of(name: &str, real: &Array, told: Array, azimuths_deg: &[f64]) -> [RunningErrors; 2] {
    let design = Design::new(&setup(Some(&told.into()), RATE_HZ)).unwrap();
    let errors = |&azimuth_deg: &f64| {
        let [input, truth] =
            record(&Scene::new(vec![talker(azimuth_deg, 1)]), Some(real), yaw(90.0), RATE_HZ);
        render(&design, &input, yaw(90.0)).map(|ears| RunningErrors::of(&ears, &truth, RATE_HZ))
    };
    let all: Vec<_> = azimuths_deg.iter().map(errors).collect();
    let means = [0, 1].map(|which| RunningErrors::mean(&Vec::from_iter(all.iter().map(|pair| pair[which]))));
    print_row(name, means);
    means
}

fn learnt_array(learnt: &Calibration) -> Array {
    Array::measured("learnt", learnt.responses.clone()).unwrap()
}

#[test]
fn one_turn_before_a_loudspeaker_teaches_the_horizon_with_poses_or_without() {
    let (real, seats) = (hardware("easycom"), [20.0, 110.0, -140.0, -55.0]);
    let (sound, before) = (turn(&real), errors_of("The preset", &real, (*preset("easycom")).clone(), &seats));
    let exact = errors_of("The measurement", &real, real.clone(), &seats);
    let mut rows = vec![row("The preset", before), row("The true responses", exact)];
    for (name, wearer, most_share) in
        [("A turn with poses", Some(poses(1.0)), 0.6), ("A turn without poses", None, 0.9)]
    {
        let learnt = learn("easycom", &sound, wearer.as_ref()).unwrap();
        let error_deg =
            learnt.loudspeaker.map(|found| found.angle(&direction(AZIMUTH_DEG, 0.0)).to_degrees());
        let after = errors_of(name, &real, learnt_array(&learnt), &seats);
        println!(
            "{error_deg:.1?}°, {:.2} of the horizon, {:.1?} dB",
            learnt.horizon_share(),
            learnt.unexplained_db
        );
        assert!(error_deg.is_some() == wearer.is_some() && error_deg.is_none_or(|error_deg| error_deg < 4.0));
        assert!(learnt.horizon_share() > if wearer.is_some() { 0.99 } else { 0.8 });
        assert!(
            learnt.unexplained_db.iter().all(|band| band.is_some_and(|[before, after]| after < before - 3.0))
        );
        assert!(
            after[0].magnitude_db < before[0].magnitude_db && after[1].ild_db < most_share * before[1].ild_db
        );
        rows.push(row(name, after));
    }
    publish("calibration", &format!("Earframe is given | {ERRORS}"), rows);
    assert_eq!(learn("easycom", &sound, Some(&poses(-1.0))).unwrap_err(), Unusable::PosesDisagree);
}

/// Three people speak in turn, and then the wearer, on a head that is 8% larger than the model's.
#[test]
fn talk_gives_the_gains_the_polarity_and_the_size_and_leaves_other_directions_to_the_model() {
    let (model, gains) = (preset("glasses5"), [1.0f32, 1.4, -1.0, 0.7, 1.0]);
    let real = on_sphere(0.108, model.positions_m());
    let in_turn = |turn: usize| {
        [vec![0.0; turn * 2 * FRAMES], sounds::talker(RATE_HZ, 2 * FRAMES, turn as u64)].concat()
    };
    let mut sources: Vec<_> =
        (0..3).map(|turn| Source::still(in_turn(turn), direction(60.0 * turn as f64 - 60.0, 0.0))).collect();
    sources.push(Source::own_voice(in_turn(3), 0.123 * direction(0.0, -40.0)));
    let mut sound = recording(&real, Scene::new(sources), 12.0);
    sound
        .iter_mut()
        .zip(gains)
        .for_each(|(channel, gain)| channel.iter_mut().for_each(|sample| *sample *= gain));

    let learnt = learn("glasses5", &sound, Some(&poses(1.0))).unwrap();
    println!("{:.2?}, {:?}, {:.2} of the horizon", learnt.gains, learnt.size, learnt.horizon_share());
    let is_close = |(found, gain): (&f64, f32)| {
        found * f64::from(gain) > 0.0 && power_db((found / f64::from(gain)).powi(2)).abs() < 0.7
    };
    assert!(
        learnt.gains.iter().zip(gains).all(is_close)
            && learnt.size.is_some_and(|size| (size - 1.08).abs() < 0.041)
    );
    assert!(
        learnt.loudspeaker.is_none() && learnt.directions.iter().all(|heard| heard.x > 0.0 && heard.z > -0.5)
    );

    let design = Design::new(&setup(Some(&learnt_array(&learnt).into()), RATE_HZ)).unwrap();
    for azimuth_deg in [60.0, 85.0, 170.0] {
        let [mut input, truth] =
            record(&Scene::new(vec![talker(azimuth_deg, 7)]), Some(&real), yaw(90.0), RATE_HZ);
        input
            .iter_mut()
            .zip(gains)
            .for_each(|(channel, gain)| channel.iter_mut().for_each(|sample| *sample *= gain));
        let [_, found] =
            errors(&format!("From talk, at {azimuth_deg}°"), &design, &[input, truth], yaw(90.0));
        assert!(found.ild_db < 1.5, "{found:?}");
    }
}

#[test]
fn a_useless_take_is_refused_with_the_reason() {
    let (array, mut random) = (preset("aria"), Random::new(1));
    let refusal = |sound: &Sound| learn("aria", sound, None).unwrap_err();
    let talk = microphones(&array, &in_room(vec![talker(20.0, 1), talker(-130.0, 2)]), RATE_HZ);
    assert!(matches!(refusal(&scaled(&talk, 0.0)), Unusable::TooShort { found_s: 0.0, .. }));
    assert!(matches!(refusal(&after(FRAMES - 24_000, &talk)), Unusable::TooShort { .. }));
    assert_eq!(refusal(&scaled(&talk, f32::NAN)), Unusable::NotFinite);
    assert!(matches!(refusal(&talk[..5].to_vec()), Unusable::Refused(_)));
    assert!(matches!(refusal(&microphones(&array, &diffuse_noise(), RATE_HZ)), Unusable::Unclear { .. }));
    assert!(matches!(
        refusal(&(0..7).map(|_| random.noise(FRAMES, 0.1)).collect()),
        Unusable::Unclear { .. }
    ));
    let voice = Source::own_voice(sounds::talker(RATE_HZ, 2 * FRAMES, 2), array.mouth_m().unwrap().into());
    assert_eq!(refusal(&recording(&array, Scene::new(vec![voice]), 3.0)), Unusable::OwnVoice);
    let mut swapped = talk;
    swapped.swap(5, 6);
    assert!(matches!(refusal(&swapped), Unusable::Wiring(WiringFault::Order { .. })));
}
