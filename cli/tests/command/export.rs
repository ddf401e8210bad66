//! `design`, proved with another program's convolver: `fconvolver`, from Debian's `jconvolver` package.

use crate::support::*;

#[test]
fn jconvolver_plays_the_export_as_render_does_after_the_stated_delay() {
    let cases = [
        (5, 48_000, "--array respeaker --channels 5,2-4 --yaw 30 --trim -3 --gain -2"),
        (5, 44_100, "--array glasses5 --to ambix --method joint --alpha 0.5 --roll 20"),
        (9, 48_000, "--from ambix --order 2 --pitch -25"),
    ];
    for (channels, rate_hz, flags) in cases {
        let desk = Desk::new();
        // fconvolver does not clear its last block of input, so the sound ends well before the file.
        let mut input = noise(channels, 3000);
        input.iter_mut().for_each(|channel| channel.resize(40_000, 0.0));
        desk.wav_at("in.wav", rate_hz, &input);
        let expected = desk.render(flags);

        let said = desk.run(&format!("design filters.wav --rate {rate_hz} {flags}")).out;
        let delay_frames: usize =
            said.split("delay of ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
        finish(
            desk.command("fconvolver").arg(desk.path("filters.conf")).args(["in.wav", "theirs.wav"]),
            true,
        );
        let theirs: Channels =
            desk.read("theirs.wav").iter().map(|channel| channel[delay_frames..][..40_000].into()).collect();
        let difference_db = difference_db(&theirs, &expected);
        assert!(difference_db < -100.0, "{difference_db} dB with {flags}");
    }
}

#[test]
fn what_is_no_fixed_filter_is_not_exported() {
    let desk = Desk::new();
    desk.file("head.csv", "time,yaw\n0,0\n");
    desk.refuses("design f.wav --array glasses5 --enhance adaptive", &["depends on the signal"]);
    desk.refuses("design f.wav --array glasses5 --head head.csv", &["pose file"]);
    desk.file("f.conf", "mine");
    desk.refuses("design f.wav --array glasses5", &["f.conf", "--force"]);
}
