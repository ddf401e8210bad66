//! The head: angles, a live tracker, and pose files.

use std::sync::atomic::Ordering::Relaxed;

use earframe_dsp::settings::Setting;
use earframe_io::tracker::Dialect;
use egui::{Align, ComboBox, Label, RichText, Ui};
use nice_plug::prelude::{Param, PluginApi};

use super::files::{file_field, save_field};
use crate::panel::context::Context;
use crate::panel::files::{Action, Files, Slot};
use crate::panel::theme;
use crate::panel::widgets::{self, VALUE_WIDTH, remark, row, switch};
use crate::params::{Chosen, parse_number, set};
use crate::project::{Motion, PoseFile};

pub fn show(ui: &mut Ui, cx: &Context, files: &mut Files) {
    tracker(ui, cx);
    ui.separator();
    cx.slider(ui, Setting::Pitch);
    cx.slider(ui, Setting::Roll);
    ui.separator();
    let help =
        "The listener's motion over the host's timeline. A live tracker takes its place while it is on.";
    pose_file(ui, cx, files, (Slot::Head, |motion| &mut motion.head), "Head", help);
    let help = "The motion of whoever wore the glasses. It is undone, so that the room stands still.";
    pose_file(ui, cx, files, (Slot::Wearer, |motion| &mut motion.wearer), "Wearer", help);
    if Slot::Head.stored(&cx.session.project()).is_some_and(|file| file.path.is_none()) {
        row(
            ui,
            "Save take",
            "Writes the take as a pose file, for the command or another project.",
            None,
            |ui| {
                save_field(ui, cx, files, Action::SaveHead, "take");
            },
        );
    }
}

fn tracker(ui: &mut Ui, cx: &Context) {
    let (params, host) = (cx.params, cx.host);
    let (dialect, reception) = (params.tracker.value().0, cx.session.tracking.reception());
    row(ui, "Tracker", "The tracker, or the plugin that your bridge is set up to send to.", None, |ui| {
        switch(
            ui,
            host,
            &params.tracking,
            "Follow",
            "Listens for the tracker. No port is open while this is off.",
        );
        let menu = ComboBox::from_id_salt("dialect")
            .width(ui.available_width())
            .height(400.0)
            .selected_text(dialect.label());
        let menu = menu.show_ui(ui, |ui| {
            ui.spacing_mut().item_spacing.y = 0.0;
            for &choice in Dialect::ALL {
                if ui.selectable_label(choice == dialect, choice.label()).clicked() {
                    set(host, &params.tracker, Chosen(choice));
                }
            }
        });
        menu.response.accessible_name(params.tracker.name());
    });
    let help = "The UDP port that the bridge sends to, or auto for the tracker's usual one.";
    let midi = match host.raw_context.plugin_api() {
        PluginApi::Vst3 => "the VST3 plugin takes no MIDI; use the CLAP plugin",
        _ => "route the tracker's MIDI to this plugin",
    };
    row(ui, "Port", help, dialect.usual_port().is_none().then_some(midi), |ui| {
        widgets::value_box(ui, host, &params.port, VALUE_WIDTH);
        if let Some(port) = dialect.usual_port().filter(|_| params.port.value() == 0) {
            ui.label(remark(format!("is {port}")));
        }
        let help =
            "Takes poses from other devices, such as a phone. Anyone on your network can then turn the head.";
        switch(ui, host, &params.network, "From the network", help);
        if reception.port_error.is_some() && ui.button("Retry").clicked() {
            cx.session.tracking.retry();
        }
    });
    row(ui, "Reverse", "For a tracker that turns the head the wrong way.", None, |ui| {
        for (param, axis) in
            [(&params.flip_yaw, "Yaw"), (&params.flip_pitch, "Pitch"), (&params.flip_roll, "Roll")]
        {
            switch(ui, host, param, axis, "Reverses this angle alone.");
        }
        let help = "Undoes the whole rotation: for a bridge that sends the scene's where the head's is expected, or the reverse.";
        switch(ui, host, &params.invert, "Head/scene", help);
    });
    row(
        ui,
        "Live",
        "What the tracker is sending.",
        params.dialect().is_none().then_some("turn Follow on to recentre and to record"),
        |ui| {
            if ui.button("Recentre").on_hover_text("Look straight ahead, and press.").clicked() {
                cx.session.link.recentre.store(true, Relaxed);
            }
            let help = "Records the head while the host plays. When you stop, the take replaces the head file; turn \
                    Follow off to hear it.";
            switch(ui, host, &params.record, "Record", help);
            let rejects = &reception.rejects;
            let text = match (&rejects.unknown_address, rejects.malformed) {
                _ if params.record.value() && !cx.session.link.recording.load(Relaxed) => {
                    "Turn it off and on to record".into()
                }
                _ if params.record.value() && reception.take_s == 0.0 => "Records once the host plays".into(),
                _ if params.record.value() => format!("{:.1} s recorded", reception.take_s),
                (Some(address), _) => format!("{:.0} Hz; not understood: {address}", reception.rate_hz),
                (None, 0) if cx.session.link.tracker.get().is_none() => "Nothing has arrived yet".into(),
                (None, 0) => format!("{:.0} poses a second", reception.rate_hz),
                (None, count) => format!("{:.0} Hz; {count} malformed packets dropped", reception.rate_hz),
            };
            ui.add(Label::new(RichText::new(text).size(12.0).color(theme::DIM)).truncate());
        },
    );
}

fn pose_file(
    ui: &mut Ui,
    cx: &Context,
    files: &mut Files,
    (slot, place): (Slot, fn(&mut Motion) -> &mut PoseFile),
    name: &str,
    help: &str,
) {
    let file = place(&mut cx.session.project().motion).clone();
    let offset = |ui: &mut Ui| {
        if file.track.is_none() {
            return;
        }
        let shown = theme::signed(format!("{} s", file.offset_s));
        let typed = widgets::entry(ui, &format!("{name} offset"), &shown, "", 64.0, Align::Center);
        ui.label(remark("from")).on_hover_text("The time in the file at which the host's timeline starts.");
        if let Some(offset_s) = typed.and_then(|text| parse_number(&text, "s")) {
            cx.session.edit_project(|project| place(&mut project.motion).offset_s = offset_s);
        }
    };
    row(ui, &format!("{name} file"), help, None, |ui| {
        widgets::with_buttons(ui, offset, |ui| {
            file_field(ui, cx, files, slot, name, "Path of a pose or VRS file")
        });
    });
}
