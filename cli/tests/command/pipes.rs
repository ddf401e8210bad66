//! `-` for standard input and output.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::process::Stdio;

use crate::support::*;

#[test]
fn any_format_comes_in_and_a_whole_wav_file_goes_out() {
    let sandbox = Sandbox::new();
    sandbox.wav("in.wav", &noise(4, 9000));
    for name in ["a.wav", "a.caf", "a.flac"] {
        sandbox.run(&format!("render in.wav {name} --from ambix --to n3d"));
        sandbox.run(&format!("render {name} out.wav -f"));
        let (before, mut command) = (sandbox.listing(""), sandbox.command(BINARY));
        command
            .args(["render", "-", "-"])
            .env("TMPDIR", sandbox.path(""))
            .stdin(File::open(sandbox.path(name)).unwrap());
        let output = command.output().unwrap();
        assert!(
            output.status.success() && output.stdout == fs::read(sandbox.path("out.wav")).unwrap(),
            "{name}"
        );
        assert_eq!((sandbox.listing(""), output.stderr), (before, Vec::new()));
    }
}

#[test]
fn a_stream_of_unknown_length_is_rendered_as_it_comes() {
    let (sandbox, sound) = (Sandbox::new(), noise(4, 12_000));
    sandbox.wav("in.wav", &sound);
    let mut stream = fs::read(sandbox.path("in.wav")).unwrap();
    let length = stream.len() - 16 * 12_000 - 4;
    stream[length..][..4].fill(0xff);
    let mut command = sandbox.command(BINARY);
    command
        .args("render - - --from ambix --to ambix".split(' '))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let (mut input, mut output, mut heard) =
        (child.stdin.take().unwrap(), child.stdout.take().unwrap(), vec![0; 50_000]);
    let source = std::thread::spawn(move || input.write_all(&stream).map(|()| input));
    // The input is still open when this much has come out.
    output.read_exact(&mut heard).unwrap();
    let rest = std::thread::spawn(move || output.read_to_end(&mut heard).map(|_| heard));
    drop(source.join().unwrap().unwrap());
    sandbox.file("out.wav", rest.join().unwrap().unwrap());
    assert!(child.wait().unwrap().success() && sandbox.read("out.wav") == sound);
}

#[test]
fn no_command_makes_a_file_of_that_name() {
    let sandbox = Sandbox::new();
    sandbox.wav("in.wav", &vec![vec![2.0; 100]; 4]);
    assert_says(&sandbox.run("settings - --array aria").out, &["array = \"aria\""]);
    sandbox.refuses("render - out.wav --from ambix", &["nothing came on standard input"]);
    sandbox.refuses("render in.wav in.wav - --from ambix", &["need a folder"]);
    sandbox.refuses("design - --array aria", &["a pipe takes one"]);
    sandbox.refuses("demo -", &["a pipe takes one"]);
    let words = "render in.wav - --from ambix --to ambix --bits 16".split(' ');
    assert_eq!(
        (finish(sandbox.command(BINARY).args(words), false).out, sandbox.listing("")),
        ("".into(), "in.wav".into())
    );
}
