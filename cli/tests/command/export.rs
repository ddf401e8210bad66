//! `design`, proved with another program's convolver: `fconvolver`, from Debian's `jconvolver` package.

use crate::support::*;

#[test]
#[ignore = "needs fconvolver; .ci/run installs it and runs this"]
fn jconvolver_plays_the_export_as_render_does_after_the_stated_delay() {
    let cases = [
        (5, 48_000, "--array respeaker --channels 5,2-4 --yaw 30 --trim -3 --gain -2"),
        (5, 44_100, "--array glasses5 --to ambix --method joint --alpha 0.5 --roll 20"),
        (9, 48_000, "--from ambix --order 2 --pitch -25"),
    ];
    for (channels, rate_hz, flags) in cases {
        let sandbox = Sandbox::new();
        // fconvolver does not clear its last block of input, so the sound ends well before the file.
        let mut input = noise(channels, 3000);
        input.iter_mut().for_each(|channel| channel.resize(40_000, 0.0));
        sandbox.wav_at("in.wav", rate_hz, &input);
        let expected = sandbox.render(flags);

        let said = sandbox.run(&format!("design filters.wav --rate {rate_hz} {flags}")).out;
        let delay_frames: usize =
            said.split("delay of ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
        finish(
            sandbox.command("fconvolver").arg(sandbox.path("filters.conf")).args(["in.wav", "theirs.wav"]),
            true,
        );
        let theirs: Channels = sandbox
            .read("theirs.wav")
            .iter()
            .map(|channel| channel[delay_frames..][..40_000].into())
            .collect();
        let difference_db = difference_db(&theirs, &expected);
        assert!(difference_db < -100.0, "{difference_db} dB with {flags}");
    }
}

/// fconvolver reads through libsndfile, as Ardour and Audacity do.
#[test]
#[ignore = "needs fconvolver; .ci/run installs it and runs this"]
fn libsndfile_reads_every_form_of_output() {
    let sandbox = Sandbox::new();
    let mut input = noise(4, 3001);
    input.iter_mut().for_each(|channel| channel.resize(20_001, 0.0));
    sandbox.wav("in.wav", &input);
    sandbox.run("design wires.wav --from ambix --to ambix");
    for (name, bits) in
        ["a.wav", "a.w64", "a.caf"].into_iter().flat_map(|name| [(name, "float"), (name, "24")])
    {
        sandbox.run(&format!("render in.wav {name} --force --bits {bits} --from ambix --to ambix"));
        finish(
            sandbox.command("fconvolver").arg(sandbox.path("wires.conf")).args([name, "theirs.wav"]),
            true,
        );
        let theirs: Channels =
            sandbox.read("theirs.wav").iter().map(|channel| channel[..20_001].into()).collect();
        assert!(difference_db(&theirs, &input) < -100.0, "{name}, {bits}");
    }
}

#[test]
fn what_is_no_fixed_filter_is_not_exported() {
    let sandbox = Sandbox::new();
    sandbox.file("head.csv", "time,yaw\n0,0\n");
    sandbox.refuses("design f.wav --array glasses5 --enhance adaptive", &["depends on the signal"]);
    sandbox.refuses("design f.wav --array glasses5 --head head.csv", &["pose file"]);
    sandbox.file("f.conf", "mine");
    sandbox.refuses("design f.wav --array glasses5", &["f.conf", "--force"]);
}
