//! `optlang sweep`: its grid, its failures, resuming and shards. `tests/outside/slurm` tries `--slurm`.

use crate::support::{Folder, Run, assert_close, repository};

/// The optimum is `price * need`. A need above 10 is infeasible, and a negative one an error.
const SHOP: &str = "param need >= 0, default 1;
param price default 2;
param label symbolic default 'plain';
var buy integer, >= 0, <= 10;
minimize cost: price * buy;
subject to enough: buy >= need;
";

fn shop() -> Folder {
    Folder::with(&[("shop.mdl", SHOP)])
}

fn sweep(folder: &Folder, arguments: &str) -> Run {
    folder.run(&["sweep", "shop.mdl"].into_iter().chain(arguments.split(' ')).collect::<Vec<_>>())
}

/// The cells of one column, below its heading.
fn column(csv: &str, name: &str) -> String {
    let mut lines = csv.lines().map(|line| line.split(',').collect::<Vec<_>>());
    let position = lines.next().unwrap().iter().position(|&cell| cell == name).unwrap();
    lines.map(|cells| cells[position]).collect::<Vec<_>>().join(" ")
}

#[test]
fn rows_come_in_the_order_of_the_grid() {
    let run = sweep(&shop(), "--over need=1:3:1 --over price=10,0.5 --show 2*buy --threads 3").exits(0);
    assert_eq!(run.stdout.lines().next(), Some("need,price,status,objective,bound,2*buy"));
    assert_eq!(column(&run.stdout, "need"), "1 1 2 2 3 3");
    assert_eq!(column(&run.stdout, "objective"), "10 0.5 20 1 30 1.5");
    assert_eq!(column(&run.stdout, "2*buy"), "2 2 4 4 6 6");
}

#[test]
fn a_failed_point_does_not_stop_the_rest() {
    let run = sweep(&shop(), "--over need=-1,11,3").exits(1);
    assert_eq!(column(&run.stdout, "status"), "error infeasible optimal");
    assert!(run.stderr.starts_with("at need=-1:\nerror:"), "{}", run.stderr);
    sweep(&shop(), "--over need=11,3").exits(0);
    sweep(&shop(), "--over need=11,12").exits(3);
}

#[test]
fn a_fault_that_all_points_share_is_told_once() {
    let run = sweep(&shop(), "--over neeed=1:9:1").exits(1);
    assert_eq!(run.stderr.matches("did you mean `need`?").count(), 1, "{}", run.stderr);
    assert!(sweep(&shop(), "--over need=1 --show buyy").exits(1).stderr.contains("`buyy`"));
    assert!(sweep(&shop(), "--over need=1 --over need=2").exits(1).stderr.contains("two columns"));
    sweep(&shop(), "--over need=1:2").exits(2);
    sweep(&shop(), "--over need=1 --shard 3/2").exits(2);
}

#[test]
fn json_has_one_object_with_every_point() {
    let result = sweep(&shop(), "--over need=3,11 --show label --json").exits(0).json();
    assert_eq!((&result["format"], &result["points"][0]["label"]), (&1.into(), &"plain".into()));
    assert_close(result["points"][0]["objective"].as_f64().unwrap(), 6.0, 0.0);
    assert!(result["points"][1]["objective"].is_null());
}

#[test]
fn points_that_time_does_not_reach_are_unknown_and_tried_again() {
    let folder = shop();
    let late = sweep(&folder, "--over need=1,2 --output out.csv --time-limit 0").exits(3);
    assert_eq!(column(&late.stdout, "status"), "unknown unknown");
    assert_eq!(column(&sweep(&folder, "--over need=1,2 --output out.csv").exits(0).stdout, "objective"), "2 4");
}

#[test]
fn resuming_keeps_whole_rows_until_the_model_or_its_values_change() {
    let (folder, arguments) = (shop(), "--over need=1:3:1 --output out.csv");
    let objectives = |arguments: &str| {
        let run = sweep(&folder, arguments).exits(0);
        assert_eq!(run.stdout, folder.read("out.csv"));
        column(&run.stdout, "objective")
    };
    let mark = || folder.write("out.csv", "need,status,objective,bound\n1,optimal,777,777\n2,optimal,888,88");
    assert_eq!(objectives(arguments), "2 4 6");
    mark();
    assert_eq!(objectives(arguments), "777 4 6");
    folder.write("shop.mdl", SHOP.replace("default 2", "default 3"));
    assert_eq!(objectives(arguments), "3 6 9");
    mark();
    assert_eq!(objectives(&format!("{arguments} --set price=1")), "1 2 3");
}

#[test]
fn a_file_that_a_spreadsheet_saved_again_resumes() {
    let folder = shop();
    folder.write("out.csv", "\u{feff}\"status\";\"need\";\"objective\";\"bound\"\r\noptimal;0,5;7,25;7,25\r\n");
    assert_eq!(column(&sweep(&folder, "--over need=0.5,2 --output out.csv").exits(0).stdout, "objective"), "7.25 4");
}

#[test]
fn no_other_file_and_no_earlier_result_is_lost() {
    let folder = shop();
    for other in ["item,price\nrope,3\n", "price,need,status,objective,bound\n9,1,optimal,9,9\n"] {
        folder.write("other.csv", other);
        assert!(sweep(&folder, "--over need=1 --output other.csv").exits(1).stderr.contains("not from this sweep"));
        assert_eq!(folder.read("other.csv"), other);
    }
    let good = sweep(&folder, "--over need=1,2 --output out.csv").exits(0).stdout;
    folder.write("shop.mdl", SHOP.replace("price * buy", "price * buyy"));
    sweep(&folder, "--over need=1,2 --output out.csv").exits(1);
    assert_eq!(folder.read("out.csv"), good);
}

#[test]
fn shards_merge_into_the_whole() {
    let (folder, grid) = (shop(), "--over need=1:7:1 --show buy");
    for (shard, file, needs) in [(1, "a.csv", "1 4 7"), (2, "b.json", "2 5"), (3, "c.csv", "3 6")] {
        let run = sweep(&folder, &format!("{grid} --shard {shard}/3 --output {file}")).exits(0);
        assert_eq!(column(&run.stdout, "need"), needs);
    }
    // With no time, every row has to come from a shard.
    let merged = sweep(&folder, &format!("{grid} --time-limit 0 --merge a.csv b.json c.csv")).exits(0);
    assert_eq!(merged.stdout, sweep(&folder, grid).exits(0).stdout);
    assert!(sweep(&folder, &format!("{grid} --set price=5 --merge a.csv")).exits(1).stderr.contains("other values"));
}

#[test]
fn files_of_format_1_are_read_and_later_ones_refused() {
    let sample =
        |name: &str| std::fs::read_to_string(repository(&format!("tests/suite/files/format1/{name}"))).unwrap();
    let folder = Folder::with(&[("shop.mdl", &sample("shop.mdl"))]);
    for name in ["sweep.csv", "sweep.json"] {
        folder.write(name, sample(name));
        folder.write(&format!(".{name}.sweep"), sample("sweep.record"));
        let arguments = format!("--over need=1,2,11 --show buy --time-limit 0 --output {name}");
        let run = sweep(&folder, &arguments).exits(0);
        assert_eq!(column(&run.stdout, "status"), "optimal optimal infeasible");
        assert_eq!(column(&run.stdout, "buy"), "1 2 ");
        folder.write(&format!(".{name}.sweep"), r#"{"format": 2}"#);
        assert!(sweep(&folder, &arguments).exits(1).stderr.contains("has format 2"));
    }
}

#[test]
fn text_stays_text_in_the_table_and_in_the_page() {
    let (folder, arguments) = (shop(), "--over label==1+1,<b> --over need=1,2 --output out.csv --report out.html");
    assert_eq!(column(&sweep(&folder, arguments).exits(0).stdout, "label"), "'=1+1 '=1+1 <b> <b>");
    let page = folder.read("out.html");
    assert!(page.contains("<title>label = &lt;b&gt;, need = 2: optimal 4</title>") && !page.contains("<b>"));
    assert!(sweep(&folder, arguments).exits(0).stderr.contains("has 4 of 4 points"));
}

#[test]
fn a_curve_has_a_mark_for_each_solved_point() {
    let folder = shop();
    sweep(&folder, "--over need=8:12:1 --report curve.svg").exits(0);
    assert_eq!(folder.read("curve.svg").matches("<circle").count(), 3);
}

#[test]
fn a_machine_without_slurm_says_so() {
    let folder = shop();
    let mut command = folder.command(&["sweep", "shop.mdl", "--over", "need=1,2", "--slurm"]);
    let run = Run::from(command.env("PATH", folder.path("")).output().unwrap()).exits(1);
    assert!(run.stderr.contains("cannot run Slurm's `sbatch`"), "{}", run.stderr);
}
