//! What version 0.1.0 of the command promised. The fixtures were written by it, and never change.

use serde_json::Value;

use crate::support::Sandbox;

/// Each line has a command, a flag, and what its help said of the default and the choices. Choices may be added.
#[test]
fn every_flag_keeps_its_name_its_default_and_its_choices() {
    let sandbox = Sandbox::new();
    let lines: Vec<Vec<_>> =
        include_str!("../fixtures/flags_v1.txt").lines().map(|line| line.split(" | ").collect()).collect();
    for lines in lines.chunk_by(|a, b| a[0] == b[0]) {
        let help = sandbox.run(&format!("{} --help", lines[0][0])).out.replace("\n      --", "\n  --");
        let entries: Vec<_> =
            help.split("\n  -").map(|entry| entry.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
        for line in lines {
            let is_flag = |entry: &&String| {
                entry
                    .strip_prefix(&line[1][1..])
                    .is_some_and(|rest| rest.is_empty() || rest.starts_with([' ', '[']))
            };
            let entry = entries.iter().find(is_flag).unwrap_or_else(|| panic!("{line:?} is gone"));
            assert!(line[2..].iter().all(|fact| entry.contains(fact)), "{line:?} is now {entry}");
        }
    }
}

/// The fixture's lists are cut to their first item.
#[test]
fn the_json_report_keeps_every_field_and_its_type() {
    fn compare(path: &str, released: &Value, found: Option<&Value>) {
        let found = found.unwrap_or_else(|| panic!("{path} is gone"));
        assert_eq!(std::mem::discriminant(released), std::mem::discriminant(found), "{path}");
        match released {
            Value::Object(fields) => {
                fields
                    .iter()
                    .for_each(|(key, field)| compare(&format!("{path}.{key}"), field, found.get(key)));
            }
            Value::Array(items) => items.iter().for_each(|item| compare(path, item, found.get(0))),
            _ => {}
        }
    }
    let sandbox = Sandbox::new();
    sandbox.run("report figures.json --array tetramic --rate 16000");
    let found: Value = serde_json::from_slice(&std::fs::read(sandbox.path("figures.json")).unwrap()).unwrap();
    compare(
        "report",
        &serde_json::from_str(include_str!("../fixtures/report_v1.json")).unwrap(),
        Some(&found),
    );
    assert_eq!(found["version"], 1);
}
