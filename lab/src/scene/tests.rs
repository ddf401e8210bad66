use std::f64::consts::{PI, TAU};

use super::*;
use crate::signals::energy;
use earframe_dsp::acoustics::{Array, Baffle, Bins, Hrtf, Microphone, Responses};
use earframe_dsp::math::{C64, Orientation, direction, grid, harmonics, power_db};

const RATE_HZ: f64 = 48_000.0;
/// Where the test impulse stands, so that what arrives before the centre's wave is recorded too.
const ONSET: usize = 256;

fn impulse() -> Vec<f32> {
    (0..=ONSET).map(|frame| f32::from(frame == ONSET)).collect()
}

fn spectrum(signal: &[f32], hz: f64) -> C64 {
    let turn = |frame: usize| C64::cis(-TAU * hz * (frame as f64 - ONSET as f64) / RATE_HZ);
    signal.iter().enumerate().map(|(frame, &x)| turn(frame) * f64::from(x)).sum()
}

fn array(baffle: Baffle) -> Array {
    let microphones = [(70.0, 0.0), (0.0, -18.0), (-35.0, 18.0)];
    let microphones =
        microphones.map(|(azimuth, elevation)| Microphone::omni(0.1 * direction(azimuth, elevation)));
    Array::model("three", baffle, microphones.to_vec()).unwrap()
}

fn record(receiver: Receiver, scene: &Scene, frames: usize) -> Vec<Vec<f32>> {
    Simulator::new(RATE_HZ, &[receiver]).record(scene, frames).unwrap().remove(0)
}

fn plane_wave_phase(position_m: &Vec3, from: &Vec3, hz: f64) -> C64 {
    C64::cis(TAU * hz * position_m.dot(from) / SOUND_SPEED_M_S)
}

#[test]
fn a_free_field_source_reaches_every_receiver_as_the_closed_form_says() {
    let (open, from) = (array(Baffle::Open), direction(50.0, 20.0));
    let receivers = [
        Receiver::Microphones(&open),
        Receiver::Ambix { order: 2 },
        Receiver::Bilateral { order: 1, head_radius_m: 0.09 },
    ];
    let scene = Scene::new(vec![Source::still(impulse(), 2.0 * from)]);
    let signals = Simulator::new(RATE_HZ, &receivers).record(&scene, 1024).unwrap();
    let gains = harmonics::sn3d(2, &from);
    for hz in [110.0, 1234.0, 9000.0, 19_000.0] {
        let microphones = open.positions_m().into_iter().map(|at_m| plane_wave_phase(&at_m, &from, hz));
        let ambix = gains.iter().map(|&gain| C64::from(gain));
        let ears = [0.09, -0.09].map(|y| plane_wave_phase(&(y * Vec3::y()), &from, hz));
        let bilateral = ears.iter().flat_map(|ear| gains[..4].iter().map(move |gain| ear * gain));
        for (signal, expected) in signals.iter().flatten().zip(microphones.chain(ambix).chain(bilateral)) {
            let error_db = power_db((2.0 * spectrum(signal, hz) - expected).norm_sqr());
            assert!(error_db < -60.0, "{error_db:.1} dB at {hz} Hz");
        }
    }
}

#[test]
fn a_turned_listener_hears_a_frontal_source_on_the_other_side() {
    // Ears that are cardioids to either side, with no delay.
    let directions = grid::fibonacci(400);
    let ear = |gain: f64| (0..32).map(move |tap| if tap == 8 { gain as f32 } else { 0.0 });
    let samples = directions.iter().flat_map(|d| ear(1.0 + 0.8 * d.y).chain(ear(1.0 - 0.8 * d.y))).collect();
    let responses =
        Responses { rate_hz: RATE_HZ, directions, receivers: 2, taps: 32, samples, delays_s: vec![] };
    let hrtf = Hrtf::new("cardioids", responses).unwrap();
    let head = Orientation::from_degrees(30.0, 0.0, 0.0);
    let scene = Scene::new(vec![Source::still(impulse(), Vec3::x())]);
    let ears = record(Receiver::Ears { hrtf: &hrtf, head }, &scene, 1024);
    assert!((power_db(energy(&ears[1]) / energy(&ears[0])) - power_db((1.4f64 / 0.6).powi(2))).abs() < 0.2);
}

#[test]
fn a_lone_floor_reflection_has_the_image_sources_delay_level_and_direction() {
    let room = Room {
        array_m: Vec3::new(20.0, 20.0, 1.5),
        absorption: Vec3::new(1.0, 1.0, 0.36),
        ..Room::new(Vec3::repeat(40.0), 1.0)
    };
    let scene = Scene { room: Some(room), ..Scene::new(vec![Source::still(impulse(), 4.0 * Vec3::x())]) };
    let sphere = array(Baffle::RigidSphere { radius_m: 0.1 });
    let receivers = [Receiver::Ambix { order: 1 }, Receiver::Microphones(&sphere)];
    let signals = Simulator::new(RATE_HZ, &receivers).record(&scene, 1024).unwrap();

    // The image is 4 m ahead and 3 m down: 5 m away, and 1 m later than the direct sound.
    let late = (RATE_HZ / SOUND_SPEED_M_S).round() as usize;
    let [w, y, z, x] = [0, 1, 2, 3].map(|channel| f64::from(signals[0][channel][ONSET + late]));
    let from = Vec3::new(x, y, z) / w;
    assert!(power_db((w / (0.8 / 5.0)).powi(2)).abs() < 0.01);
    assert!(from.angle(&Vec3::new(4.0, 0.0, -3.0)).to_degrees() < 4.0);

    let bins = Bins::for_rate(RATE_HZ);
    let responses = sphere.spectra(&bins, &[Vec3::x(), from]);
    for (bin, microphone) in [2, 20, 100, 200].into_iter().flat_map(|bin| (0..3).map(move |m| (bin, m))) {
        let [direct, floor] = [0, 1]
            .map(|path| responses.at(bin, microphone, path))
            .map(|x| C64::new(x.re.into(), x.im.into()));
        let expected = direct / 4.0 + floor * w * C64::cis(-TAU * bins.hz(bin) * late as f64 / RATE_HZ);
        let error_db =
            power_db((spectrum(&signals[1][microphone], bins.hz(bin)) - expected).norm_sqr() / (w * w));
        assert!(error_db < -35.0, "{error_db:.1} dB in bin {bin}");
    }
}

fn room_response(room: Room) -> Vec<Vec<f32>> {
    let source = Source::still(impulse(), Vec3::new(1.5, 0.7, 0.2));
    record(Receiver::Ambix { order: 1 }, &Scene { room: Some(room), ..Scene::new(vec![source]) }, 36_000)
}

/// The reverberation time from the energy left after 50 ms and after 200 ms.
fn reverberation_s(response: &[f32]) -> f64 {
    0.15 * 60.0 / power_db(energy(&response[ONSET + 2400..]) / energy(&response[ONSET + 9600..]))
}

#[test]
fn a_scattering_room_has_eyrings_decay_and_a_diffuse_fields_energy() {
    let size_m = Vec3::new(6.0, 5.0, 4.0);
    let response = room_response(Room { scattering: 1.0, ..Room::new(size_m, 0.5) });
    assert!((reverberation_s(&response[0]) / 0.5 - 1.0).abs() < 0.1);

    // Images fill space at 1/V and fall as 1/r², so energy arrives at 4πc/V a second, times the decay.
    let decay_hz = 1e6f64.ln() / 0.5;
    let expected = 4.0 * PI * SOUND_SPEED_M_S / size_m.product() / decay_hz * (-0.105 * decay_hz).exp();
    let late = |channel: usize| energy(&response[channel][ONSET + 4800..]);
    assert!(power_db(late(0) / expected).abs() < 1.0);
    for dipole in 1..4 {
        assert!(power_db(3.0 * late(dipole) / late(0)).abs() < 0.7);
    }
}

#[test]
fn damping_shortens_the_treble_and_spares_the_bass() {
    let room = Room::new(Vec3::new(6.0, 5.0, 4.0), 0.5);
    let [bare, damped] = [0.0, 0.3].map(|damping| room_response(Room { damping, ..room.clone() }).remove(0));
    let change_db = |hz: f64| {
        let late = |response: &[f32]| -> f64 {
            let faded =
                response.iter().enumerate().map(|(n, x)| x * smooth_step(n as f64 / 2400.0 - 2.0) as f32);
            spectrum(&faded.collect::<Vec<_>>(), hz).norm_sqr()
        };
        power_db(late(&damped) / late(&bare))
    };
    assert!(change_db(150.0).abs() < 0.5);
    assert!(change_db(14_000.0) < -10.0);
}

#[test]
fn a_moving_source_is_heard_where_it_is_with_its_doppler_shift() {
    let path = |time_s: f64| (1.0 + 2.0 * time_s) * direction(180.0 * time_s, 10.0);
    let tone = |time_s: f64| (TAU * 500.0 * time_s).sin();
    let signal = (0..24_000).map(|frame| tone(frame as f64 / RATE_HZ) as f32).collect();
    let ambix = record(Receiver::Ambix { order: 1 }, &Scene::new(vec![Source::moving(signal, path)]), 24_000);
    for frame in (1000..23_000).step_by(7) {
        let sent_s = frame as f64 / RATE_HZ / (1.0 + 2.0 / SOUND_SPEED_M_S);
        let position_m = path(sent_s);
        for (channel, gain) in ambix.iter().zip(harmonics::sn3d(1, &position_m.normalize())) {
            let error = f64::from(channel[frame]) * position_m.norm() - gain * tone(sent_s);
            assert!(power_db(error * error) < -38.0, "frame {frame}");
        }
    }
}

#[test]
fn a_source_that_moves_nowhere_sounds_like_a_still_one() {
    let (signal, position_m) = (sounds::talker(RATE_HZ, 20_000, 1), Vec3::new(1.0, -1.0, 0.3));
    let sources = [Source::still(signal.clone(), position_m), Source::moving(signal, move |_| position_m)];
    let [still, moving] = sources.map(|source| {
        let room = Some(Room::new(Vec3::new(5.0, 4.0, 3.0), 0.2));
        record(Receiver::Ambix { order: 0 }, &Scene { room, ..Scene::new(vec![source]) }, 24_000).remove(0)
    });
    let difference: Vec<_> = still.iter().zip(&moving).map(|(a, b)| a - b).collect();
    assert!(power_db(energy(&difference) / energy(&still)) < -100.0);
}

#[test]
fn flaws_follow_the_seed_have_their_stated_size_and_spare_the_truth() {
    let ring = grid::ring(64, 0.0).into_iter().map(|way| Microphone::omni(0.1 * way)).collect();
    let ring = Array::model("ring", Baffle::Open, ring).unwrap();
    let simulator = Simulator::new(RATE_HZ, &[Receiver::Microphones(&ring), Receiver::Ambix { order: 0 }]);
    let take = |snr_db, gain_error_db, seed| {
        let source = Source::still(sounds::talker(RATE_HZ, 4000, 1), Vec3::z());
        simulator.record(&Scene { snr_db, gain_error_db, seed, ..Scene::new(vec![source]) }, 4000).unwrap()
    };
    let (clean, noisy, uneven) = (take(None, 0.0, 1), take(Some(30.0), 0.0, 1), take(None, 2.0, 1));
    assert_eq!(noisy, take(Some(30.0), 0.0, 1));
    assert_ne!(noisy, take(Some(30.0), 0.0, 2));
    assert_eq!((&noisy[1], &uneven[1]), (&clean[1], &clean[1]));

    let noise: Vec<_> = noisy[0].concat().iter().zip(clean[0].concat()).map(|(a, b)| a - b).collect();
    assert!((power_db(energy(&clean[0].concat()) / energy(&noise)) - 30.0).abs() < 0.1);
    let errors_db = uneven[0].iter().zip(&clean[0]).map(|(a, b)| power_db(energy(a) / energy(b)));
    assert!(((errors_db.map(|error| error * error).sum::<f64>() / 64.0).sqrt() - 2.0).abs() < 0.5);
}

#[test]
fn impossible_scenes_are_refused_with_the_reason() {
    let refusal = |position_m: Vec3, size_m: Vec3| {
        let sources = vec![Source::still(impulse(), Vec3::x()), Source::still(impulse(), position_m)];
        let scene = Scene { room: Some(Room::new(size_m, 0.1)), ..Scene::new(sources) };
        Simulator::new(RATE_HZ, &[]).record(&scene, 512).unwrap_err().to_string()
    };
    assert!(refusal(9.0 * Vec3::x(), Vec3::repeat(4.0)).contains("source 2 is outside the room"));
    assert!(refusal(Vec3::zeros(), Vec3::repeat(4.0)).contains("source 2 is 0.00 m from the array"));
    assert!(refusal(Vec3::x(), Vec3::new(4.0, 4.0, f64::NAN)).contains("each side of the room"));
}

#[test]
fn a_near_source_falls_off_with_each_microphones_own_distance_and_the_own_voice_is_in_the_middle() {
    let (open, place_m) = (array(Baffle::Open), 0.15 * direction(10.0, -40.0));
    let receivers = [Receiver::Microphones(&open), Receiver::Bilateral { order: 1, head_radius_m: 0.09 }];
    let take = |source| Simulator::new(RATE_HZ, &receivers).record(&Scene::new(vec![source]), 1024).unwrap();
    let (near, own) = (take(Source::still(impulse(), place_m)), take(Source::own_voice(impulse(), place_m)));
    for (signal, position_m) in near[0].iter().zip(open.positions_m()) {
        let distance_m = (place_m - position_m).norm();
        let expected =
            C64::from_polar(1.0 / distance_m, TAU * 1500.0 * (0.15 - distance_m) / SOUND_SPEED_M_S);
        assert!((spectrum(signal, 1500.0) / expected - 1.0).norm() < 1e-3);
    }
    assert!(own[0] == near[0] && own[1][..4] == own[1][4..] && energy(&own[1][1..4].concat()) == 0.0);
    assert!((spectrum(&own[1][0], 1500.0) * 0.15 - 1.0).norm() < 1e-3);
}

#[test]
fn wind_has_its_stated_level_is_rumble_and_differs_between_microphones() {
    let open = array(Baffle::Open);
    let take = |wind| {
        let scene =
            Scene { wind, ..Scene::new(vec![Source::still(sounds::talker(RATE_HZ, 48_000, 1), Vec3::x())]) };
        record(Receiver::Microphones(&open), &scene, 48_000).concat()
    };
    let (calm, windy) = (take(None), take(Some(Wind { level_db: 10.0, exposures: vec![1.0, 1.0, 0.0] })));
    let noise: Vec<_> = windy.iter().zip(&calm).map(|(a, b)| a - b).collect();
    assert!(
        (power_db(energy(&noise) / energy(&calm)) - 10.0).abs() < 0.01 && energy(&noise[96_000..]) == 0.0
    );
    let shared: f64 = noise.iter().zip(&noise[48_000..]).map(|(a, b)| f64::from(a * b)).sum();
    assert!(shared.abs() < 0.1 * energy(&noise));
    // The slope of a tone is its frequency, in radians a sample.
    let slopes: Vec<_> = noise.windows(2).map(|pair| pair[1] - pair[0]).collect();
    assert!((100.0..200.0).contains(&((energy(&slopes) / energy(&noise)).sqrt() * RATE_HZ / TAU)));
}
