use crate::{Folder, TIDY};
use serde_json::{Value, json};

const MARKUP: &str = "print (opaque \"</span><img src=x onerror='alert(1)'> &amp;\" ^ \"!\") # <script>\n";

/// What `probe.js` sees of `page.html`.
fn look(folder: &Folder, scheme: &str) -> Value {
    let frame = format!("width=1000 height=900 style='color-scheme: {scheme}'");
    let probe = include_str!("probe.js");
    folder
        .write("outer.html", format!("<!DOCTYPE html><iframe src=page.html {frame}></iframe><script>{probe}</script>"));
    let options = "--headless --no-sandbox --allow-file-access-from-files --disable-background-networking";
    let dump = folder.shell(&format!("chromium {options} --user-data-dir=profile --dump-dom outer.html")).exits(0).out;
    let title = dump.split_once("<title>").and_then(|rest| rest.1.split_once("</title>")).unwrap().0;
    serde_json::from_str(&title.replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&")).unwrap()
}

#[test]
#[ignore = "needs chromium"]
fn the_cast_page_shows_the_source_as_text_and_a_reason_for_each_mark() {
    let text = format!("{TIDY}{MARKUP}");
    let folder = Folder::with(&text);
    folder.worra("casts --run --html page.html main.wr").exits(0);
    let seen = look(&folder, "light");
    assert_eq!(seen["source"], json!(text.lines().collect::<Vec<_>>()));
    assert_eq!(seen["signatures"], json!(["tidy : (Int -> Int) & (? \\ Int -> String)"]));
    let reason = |index: usize| seen["reasons"][index].as_str().unwrap();
    assert!(reason(0).starts_with("check removed by occurrence") && reason(0).contains("at 1:23"), "{seen}");
    assert!(reason(1).starts_with("check kept") && reason(1).contains("reached 3 times, checked 3"), "{seen}");
    assert_eq!((&seen["foreign"], &seen["dark"]), (&json!(0), &json!(false)));
    assert!(seen["drawn"].as_u64() >= Some(4), "{seen}");
    assert_eq!(look(&folder, "dark")["dark"], true);
}

#[test]
#[ignore = "needs chromium"]
fn the_lattice_page_plots_both_levels() {
    let folder = Folder::with("let square (n : Int) : Int = n * n\nprint (square 3)\n");
    folder.worra("lattice --runs 1 --html page.html main.wr").exits(0).prints("At --elide none");
    let seen = look(&folder, "light");
    // For each level, four points and a line.
    assert_eq!((&seen["drawn"], &seen["foreign"]), (&json!(10), &json!(0)));
}
