//! `earframe report` and `earframe accuracy`.

use std::fs;

use crate::support::Sandbox;

#[test]
fn a_report_says_what_the_array_cannot_do_and_keeps_names_as_text() {
    let sandbox = Sandbox::new();
    let microphone = |azimuth_deg: i32| format!("[[mic]]\nazimuth_deg = {azimuth_deg}\nelevation_deg = 0\n");
    sandbox.file(
        "a&b'.toml",
        format!("baffle = \"rigid-sphere\"\nradius_m = 0.05\n{}", [0, 90, 180, 270].map(microphone).concat()),
    );
    let said = sandbox.run("report page.html --array a&b'.toml --rate 16000");
    assert!(said.out.contains("left from right and front from back, but not up from down"), "{}", said.out);

    let page = fs::read_to_string(sandbox.path("page.html")).unwrap();
    assert!(page.contains("<h1>What a&amp;b&#39;.toml can do") && !page.contains("a&b"));
    assert_eq!(page.matches("role=\"img\"").count(), 9);
    assert!(!page.contains("NaN") && !page.contains("src=") && !page.contains("href="));
}

#[test]
fn the_json_report_holds_the_figures() {
    let sandbox = Sandbox::new();
    sandbox.run("report figures.json --from ambix --order 2 --rate 16000");
    let report: serde_json::Value =
        serde_json::from_slice(&fs::read(sandbox.path("figures.json")).unwrap()).unwrap();
    assert_eq!((&report["version"], &report["alternatives"][0]["name"]), (&1.into(), &"magls".into()));
    let magnitude_db =
        |index: usize| report["alternatives"][index]["binaural"]["high_magnitude_db"].as_f64().unwrap();
    assert!(magnitude_db(0) < magnitude_db(1) - 5.0);
    assert_eq!(report["chosen"]["binaural"]["high_magnitude_db"], magnitude_db(0));
    sandbox.refuses("report page.txt --from ambix", &["page.txt", "end its name in .html or .json"]);
}

#[test]
fn the_manuals_rotation_table_is_what_the_filters_do_today() {
    let (sandbox, page) = (Sandbox::new(), include_str!("../../../docs/accuracy.md"));
    let row = |page: &str| page.lines().find(|line| line.starts_with("| `--method bsm`")).unwrap().to_owned();
    let figures = |row: String| {
        row.replace('−', "-").split(' ').filter_map(|word| word.parse().ok()).collect::<Vec<f64>>()
    };
    sandbox.file("page.md", "Before\n<!-- rotation -->\nstale\n<!-- end -->\nAfter\n");
    sandbox.run("accuracy page.md --only rotation");
    let fresh = fs::read_to_string(sandbox.path("page.md")).unwrap();
    assert!(
        fresh.starts_with("Before\n") && fresh.ends_with("<!-- end -->\nAfter\n") && !fresh.contains("stale")
    );
    let (measured, stated) = (figures(row(&fresh)), figures(row(page)));
    assert!(
        stated.len() == 9 && measured.iter().zip(&stated).all(|(a, b)| (a - b).abs() < 0.15),
        "{measured:?}"
    );
    sandbox.refuses("accuracy page.md --only joint", &["has no place for \"joint\""]);
}
