//! What state loads and changes of filters do inside an instance.

use std::cell::Cell;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use earframe_dsp::math::{Orientation, Random};
use earframe_dsp::render::Renderer;
use earframe_dsp::settings::Setting;
use earframe_io::tracker::Take;
use earframe_io::{hrtf, model};
use nice_plug::prelude::{Param, ParamSetter, PluginApi};

use super::{Event, Instance, Pace};
use crate::audio::{Block, Transport};
use crate::params::{SettingParam, set};
use crate::project::Embedded;
use crate::session::Outcome;

fn active() -> Instance {
    let instance = Instance::new(PluginApi::Clap, |_| {});
    instance.set_rate(44_100.0);
    instance.start().unwrap();
    instance
}

fn outcome(instance: &Instance) -> Arc<Outcome> {
    instance.await_design();
    instance.session.designer.outcome().unwrap()
}

fn sound(instance: &Instance) -> Vec<f32> {
    let input = [(); 5].map(|()| Random::new(1).noise(2000, 0.1));
    Renderer::new(outcome(instance).design.as_ref().unwrap()).render(&input).concat()
}

#[test]
fn a_head_and_a_model_travel_inside_the_state_and_the_same_state_is_not_designed_again() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let head = hrtf::load(root.join("io/tests/fixtures/head.sofa")).unwrap();
    let network = model::load(root.join("assets/models/glasses5.safetensors")).unwrap();
    let (saver, restorer, weights) = (active(), active(), network.value.weights().to_vec());
    saver.session.edit_project(|project| {
        project.equipment.hrtf = Some(Embedded::new(Path::new("/gone/head.sofa"), head));
        project.equipment.model = Some(Embedded::new(Path::new(r"C:\gone\mine.safetensors"), network));
    });
    assert!(sound(&restorer) != sound(&saver));
    assert!(restorer.load(&saver.save()));
    assert!(sound(&restorer).iter().zip(sound(&saver)).all(|(a, b)| (a - b).abs() < 1e-6));
    let restored = restorer.session.project().equipment.model.unwrap().value;
    assert!(restored.name() == "mine.safetensors" && restored.weights() == weights);

    let designed = outcome(&restorer);
    assert!(restorer.load(&saver.save()));
    assert!(Arc::ptr_eq(&outcome(&restorer), &designed));
}

#[test]
fn a_state_brings_back_the_values_of_record_and_recentre_and_fires_neither() {
    let (saver, restorer) = (active(), active());
    let fired = |instance: &Instance| {
        let link = &instance.session.link;
        [link.recording.load(Relaxed), link.recentre.load(Relaxed)]
    };
    let params = &saver.session.params;
    for action in [&params.record, &params.recentre] {
        set(&ParamSetter::new(&*saver.outbox), action, true);
    }
    assert_eq!(fired(&saver), [true; 2]);
    for instance in [&restorer, &saver] {
        assert!(instance.load(&saver.save()));
        assert!(instance.session.params.record.value() && instance.session.params.recentre.value());
        assert_eq!(fired(instance), [false; 2]);
    }
}

#[test]
fn only_an_edit_that_changes_the_project_marks_it() {
    let instance = active();
    let trim = || instance.session.edit_project(|project| project.equipment.wiring.trim_db = vec![-1.0; 5]);
    let untrimmed = instance.save();
    trim();
    assert!(instance.outbox.take_project_change());
    trim();
    assert!(instance.load(&untrimmed) && !instance.outbox.take_project_change());
}

/// The left ear of an offline render under a turning head, with low latency switched at the given frames.
fn left_ear(host_block_frames: usize, low_latency: &[(usize, bool)]) -> Vec<f32> {
    const FRAMES: usize = 16_000;
    let (instance, mut take) = (active(), Take::default());
    take.push(0.0, Orientation::default());
    (1..=40)
        .for_each(|step| take.push(0.01 * f64::from(step), Orientation::from_degrees(step.into(), 0.0, 0.0)));
    instance.session.edit_project(|project| project.motion.head.track = take.track().map(Embedded::unsaved));
    instance.set_pace(Pace::Offline);
    let Some(SettingParam::Switch(switch)) = instance.session.params.setting(Setting::LowLatency) else {
        panic!("low latency is no switch")
    };
    let switch = instance.parameters().with_pointer(switch.as_ptr()).unwrap();

    // In place: the ears replace the first two microphones.
    let mut random = Random::new(1);
    let bus = [(); 5].map(|()| Vec::from_iter(random.noise(FRAMES, 0.1).into_iter().map(Cell::new)));
    for start in (0..FRAMES).step_by(host_block_frames) {
        let span = start..FRAMES.min(start + host_block_frames);
        let channels = bus.each_ref().map(|channel| &channel[span.clone()]);
        let transport = Transport { position_frames: Some(start as i64), rolling: true };
        let block = Block { inputs: &channels, outputs: &channels[..2], frames: span.len(), transport };
        let due = low_latency.iter().filter(|(frame, _)| span.contains(frame));
        instance.process(block, due.map(|&(frame, is_on)| (frame - start, Event::Set(switch, is_on.into()))));
    }
    bus[0].iter().map(Cell::get).collect()
}

#[test]
fn crossfades_to_and_from_low_latency_do_not_depend_on_the_host_s_block_size() {
    // The second change comes in halfway through one of the longer blocks.
    let changes = [(1001, true), (8010, false)];
    let expected = left_ear(512, &changes);
    for host_block_frames in [1, 37, 16_000] {
        assert!(left_ear(host_block_frames, &changes) == expected, "blocks of {host_block_frames}");
    }
    // Both changes are heard.
    assert!(left_ear(512, &[])[7000..8000] != expected[7000..8000]);
    assert!(left_ear(512, &changes[..1])[15_000..] != expected[15_000..]);
}
