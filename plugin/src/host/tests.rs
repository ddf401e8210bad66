//! What a state load does inside an instance, where no host can see it.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use earframe_dsp::math::Random;
use earframe_dsp::render::Renderer;
use earframe_io::{hrtf, model};
use nice_plug::prelude::{ParamSetter, PluginApi};

use super::Instance;
use crate::params::set;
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
